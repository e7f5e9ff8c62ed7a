"""Numbers in, numbers out: normal functions, inversion, likelihood and optimizer, in Numba."""
