"""The keys of a field, as pydantic models, and how zones and facies inherit them."""
