"""Sensor placement for water networks."""
