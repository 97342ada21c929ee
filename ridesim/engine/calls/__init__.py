"""The Python side of the calls to policies and rules, and the checks of their answers."""
