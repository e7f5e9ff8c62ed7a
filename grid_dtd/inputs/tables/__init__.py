"""Our own tables: reading a planned source into them, and whether they fit together."""
