"""mlr3pipelines-style forecasting operators that give R's numbers."""

__version__ = "0.1.0"
