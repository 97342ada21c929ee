"""Where a run's riders come from, and what dispatchers are told of them."""
