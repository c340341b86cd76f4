"""A user's own function: found, fingerprinted, carried to the workers, and called."""
