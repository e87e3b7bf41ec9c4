"""Fourier transforms, noise, Cholesky, threads and memory. Nothing here knows of geology."""
