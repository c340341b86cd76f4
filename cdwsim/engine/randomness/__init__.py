"""Drawing the phases: the random numbers, the laws of disorder, and a ring served in tiles."""
