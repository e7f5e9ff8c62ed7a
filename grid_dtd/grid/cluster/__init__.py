"""Coming by a cluster, checking it, and keeping it alive."""
