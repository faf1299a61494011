"""Experiment files, run folders, and what they store."""
