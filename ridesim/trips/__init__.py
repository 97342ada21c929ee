"""Trip files: their columns and times, and an account of every row."""
