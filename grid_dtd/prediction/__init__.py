"""Whether DTD ranks defaults, and their probability. It reads results, and knows no stage.

`accuracy`, `intensity` and `market` are arrays in and arrays out.
"""
