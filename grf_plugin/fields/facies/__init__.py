"""Facies from truncated Gaussian fields: settings, proportions, the rule, and wells as intervals."""
