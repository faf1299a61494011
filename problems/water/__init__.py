"""EPANET models as arrays. Nothing outside this package calls EPANET."""
