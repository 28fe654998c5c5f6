"""Data frames, tibbles and data.tables, and the files that hold them."""
