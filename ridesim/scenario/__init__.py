"""A scenario's keys, and how they become the inputs of a run."""
