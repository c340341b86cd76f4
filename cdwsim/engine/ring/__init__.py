"""The toy model on a ring, where closed forms replace the jumps."""
