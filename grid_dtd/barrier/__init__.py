"""Longstaff and Schwartz's model in full: any barrier, and constant or Vasicek rates.

It is NumPy over arrays of days and trial parameters. A panel's one case has its own kernels.
"""
