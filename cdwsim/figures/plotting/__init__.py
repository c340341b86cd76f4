"""Where a figure is drawn: on a sheet of its own, or from Python into a user's axes."""
