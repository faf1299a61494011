"""Calls EPANET's shared library."""
