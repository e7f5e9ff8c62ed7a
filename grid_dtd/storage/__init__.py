"""Files on any filesystem that fsspec knows: whole writes, retries, and no secret shown."""
