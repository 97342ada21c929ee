"""The policies that set prices."""
