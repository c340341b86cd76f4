"""The two steady states: pulled by a spring, and sliding. See docs/physics/steady.md."""
