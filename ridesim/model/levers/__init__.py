"""The terms of the parts of the model that are off unless asked for."""
