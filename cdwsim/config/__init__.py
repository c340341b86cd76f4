"""The typed config: what a user may write, and what it means."""
