"""Sites that are given by coordinates: their files, their coordinate systems and their nodes.

Start with `snapping`, which turns any file of sites into a sheet of node IDs. It gets a `Register`
of points from `coordinate_columns` (for a sheet) or from `gis_layers` (for a GIS file). `alignment`
then converts the points to the model's coordinates, and `plane` measures their distances to the
network.
"""
