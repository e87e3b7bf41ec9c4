"""GSLIB's programs sgsim, getsim and getslice."""
