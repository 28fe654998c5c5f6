"""Tasks, predictions and the time grid. Their public names are in `pyfcstops`."""
