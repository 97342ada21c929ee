"""Scenarios, replications, metrics, sizing and saved results."""
