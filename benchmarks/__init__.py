"""`make bench`. Every figure is a median, and a ratio to a baseline from the same run."""
