"""Well files: RMS ASCII and LAS."""
