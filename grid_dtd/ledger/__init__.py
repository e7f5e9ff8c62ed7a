"""What a run remembers of its firms, and how an update tells from it what has changed."""
