"""All that a run keeps, and how it is set up."""
