"""Structural time series models: components, the Kalman filter and the search for the variances."""
