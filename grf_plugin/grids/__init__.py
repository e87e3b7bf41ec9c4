"""Where cells are: boxes, corner points, zones, and finding points."""
