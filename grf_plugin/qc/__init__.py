"""Quality control: variogram estimation and fitting, and the report on a finished run."""
