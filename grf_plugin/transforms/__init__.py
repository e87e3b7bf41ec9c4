"""Trends, distributions and normal scores, and fitting them to data."""
