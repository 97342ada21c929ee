"""Where runs are made: here, on every core, or on a cluster."""
