"""Follows the water once, by EPANET's Lagrangian routing, for every scenario to replay."""
