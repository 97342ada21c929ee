"""The benchmark: users' policies beside the built-in ones."""
