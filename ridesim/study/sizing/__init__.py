"""The questions that `size` answers. `answers.py` asks them, and each has a search."""
