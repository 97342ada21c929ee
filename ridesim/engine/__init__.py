"""The SimPy world: riders arrive, cars move, and everything is noted."""
