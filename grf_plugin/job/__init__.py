"""The job file, and running it for an ensemble."""
