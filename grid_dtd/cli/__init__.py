"""The `grid-dtd` command."""
