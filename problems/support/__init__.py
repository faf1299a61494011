"""Plumbing that knows nothing of water: errors, files, text, units, options, progress, threads and arrays."""
