"""The toy model's two steady states: pulled by a spring, and sliding. See docs/steady.md."""
