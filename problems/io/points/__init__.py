"""Sites that are given by coordinates: their files, their coordinate systems and their nearest nodes."""
