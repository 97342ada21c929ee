"""Files in, cities and trips out."""
