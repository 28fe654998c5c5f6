"""Base graphics, forecast's plots and common ggplot2 layers, on matplotlib. What cannot be drawn only warns."""
