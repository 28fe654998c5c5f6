"""Matrices, factors, and the functions that apply another to parts of a value."""
