"""The shapes in which people lay a table out, and how each becomes a long table.

A long table has one header and a row for each firm and date. A sheet of series has a column for
each firm and item: `wide`, `blocks` and `suffixed` tell which is which, and `stacked` joins them.
"""
