"""File formats. Each gives sources: a header, and raw cells in chunks."""
