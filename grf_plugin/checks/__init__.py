"""Functions from a set-up to findings. They change nothing, and raise GrfError for what cannot be meant."""
