"""Work files, results and the manifest, on any filesystem that fsspec knows."""
