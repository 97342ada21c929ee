"""Downloads and their cache. Nothing else in ridesim uses the network."""
