"""Comparing and tuning the search over repeated seeds."""
