"""Parameters, operators and the graphs that join them. Their public names are in `pyfcstops`."""
