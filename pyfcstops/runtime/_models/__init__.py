"""Models and their forecasts, as objects with the classes and fields that R gives them."""
