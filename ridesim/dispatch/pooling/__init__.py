"""Shared rides: each car's stops, what a rule may ask of them, and the built-in rules."""
