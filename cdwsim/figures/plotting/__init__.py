"""Drawing a sweep's figures from Python, on their own or into a user's axes."""
