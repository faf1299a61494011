"""Reads an .inp file as people and their tools save it."""
