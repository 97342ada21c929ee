"""The answer in sentences, and the plain names of things."""
