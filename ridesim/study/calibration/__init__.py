"""`calibrate`: a scenario that is fitted to a service's records, and checked against them."""
