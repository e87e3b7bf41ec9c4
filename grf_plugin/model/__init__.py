"""Variograms and lattices: mathematics with no I/O."""
