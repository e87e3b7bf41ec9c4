"""Proportions, truncation rules, and the names and codes of facies."""
