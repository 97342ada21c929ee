"""Replications, workers, the saved folder, and the search for a fleet."""
