"""Kinds of event. Each builds an ImpactTable from a network."""
