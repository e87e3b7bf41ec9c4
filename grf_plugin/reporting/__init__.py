"""Judging a finished run. The folder is not called report, which would hide the function `grf.report`."""
