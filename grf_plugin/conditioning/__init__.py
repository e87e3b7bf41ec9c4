"""Honouring data on a lattice. Nothing here knows of grids, files or settings."""
