"""The machinery of any sweep: scans, segments, blocks in memory, and the way to a dataset."""
