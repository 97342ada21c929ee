"""The public functions, each a few lines that join the folders below."""
