"""The Dispatcher interface and every built-in policy."""
