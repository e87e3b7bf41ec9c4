"""From a unit field to a reservoir property: zones, trends, distributions and conditioning."""
