"""Random numbers from R's stream, distributions, and classical tests."""
