"""Files and values as people write them, turned into clean data or a clear error."""
