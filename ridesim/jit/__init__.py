"""Compiling plain Python with numba, and state that compiled code and Python share."""
