"""Measurements. `python -m benchmarks [NAME...]` prints the tables that the docs hold."""
