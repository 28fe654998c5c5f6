"""Seasonal ARIMA: estimation, forecasts and the automatic choice of the orders."""
