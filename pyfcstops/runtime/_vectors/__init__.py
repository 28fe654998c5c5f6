"""The functions of base R that make, inspect, order and summarise vectors."""
