"""From the files that users hold to clean tables."""
