"""From clean tables to estimation windows: the data rules of docs/method.md."""
