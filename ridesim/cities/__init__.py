"""Loading, saving, building and fitting cities."""
