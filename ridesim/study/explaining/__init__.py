"""What a study says of itself: its setting, its notes and its warnings."""
