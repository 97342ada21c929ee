"""The simulation: state, lists of stops, a handler for each kind of event, and two schedulers.

The handlers are compiled, so their files keep to the Python that numba takes.
"""
