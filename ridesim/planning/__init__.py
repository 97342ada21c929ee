"""Plans, bounds on what is possible, and what an idle car is worth."""
