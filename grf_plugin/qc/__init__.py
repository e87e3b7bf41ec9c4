"""The public home of the report's pictures."""
