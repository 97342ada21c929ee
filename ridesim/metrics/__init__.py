"""From a run's logs to tables, and from many runs to intervals."""
