"""The linear programs that say what is possible."""
