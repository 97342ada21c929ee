"""What a trip file's columns mean, and in which units."""
