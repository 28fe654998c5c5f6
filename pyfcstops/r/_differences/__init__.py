"""The known differences from R, and the tests of whether they apply."""
