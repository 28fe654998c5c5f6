"""Dates, times and durations: those of base R, lubridate, data.table and zoo."""
