"""Text: making it from values, taking it apart, and showing it."""
