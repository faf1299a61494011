"""Objectives: small plug-ins that score layouts on an ImpactTable."""
