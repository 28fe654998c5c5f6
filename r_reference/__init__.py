"""The R side of the golden tests. See README.md in this folder."""
