"""Exponential smoothing: the forms, their estimation and the automatic choice among them."""
