"""Plain data: the city, its requests and the rides that a run leaves."""
