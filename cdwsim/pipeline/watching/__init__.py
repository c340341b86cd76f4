"""Looking at a run from outside it, without disturbing it."""
