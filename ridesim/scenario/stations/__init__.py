"""Charging stations: reading the lists that people have, and putting them in a city."""
