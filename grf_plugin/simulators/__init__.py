"""Simulators of unit Gaussian fields on a lattice, and the plugin host that finds them."""
