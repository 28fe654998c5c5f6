"""Time series: their times, and the tools and tests that take them."""
