"""The rules that move idle cars empty."""
