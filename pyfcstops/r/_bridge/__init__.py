"""The parts of the live bridge to R. The R half is in ``scripts``."""
