"""A result's folder: its format, its life from claim to publication, and reading it."""
