"""Every key of a scenario, and the values that it may take."""
