"""Flows and heads: over time, and to first order at one moment."""
