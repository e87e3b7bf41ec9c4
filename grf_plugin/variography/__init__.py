"""Estimating variograms, and fitting them."""
