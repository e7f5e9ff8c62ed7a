"""A firm's windows in, estimates out. A fit that fails is a NaN, never an exception."""
