"""Numbers that describe a whole series, with the names and rules of R's tsfeatures and feasts."""
