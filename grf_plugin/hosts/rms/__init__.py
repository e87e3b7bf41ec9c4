"""Running a job inside an RMS project."""
