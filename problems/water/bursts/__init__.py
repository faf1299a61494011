"""The fall in pressure that a burst causes."""
