"""Linear bounds on an expected loss, for sensors that may fail."""
