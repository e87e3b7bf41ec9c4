"""From the samples of wells and tables to one value for each cell."""
