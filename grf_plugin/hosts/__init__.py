"""Front doors for the programs that users run their ensembles in."""
