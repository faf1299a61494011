"""Contamination scenarios, by the fast engine (trace, then replay) or by EPANET."""
