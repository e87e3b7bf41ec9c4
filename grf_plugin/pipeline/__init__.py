"""Regions, their set-up, and one realization of them."""
