"""What the commands store on disk: experiment files, output folders and exported layouts.

Start with `folder`, which explains how an output folder stays consistent when a command is killed.
`lock` keeps other commands out of a folder, and `folder_files` recognises the files that belong to
a result. `experiment_file` reads and writes the TOML files that describe a job.

`placement` runs a placement job in a folder. `redraw` and `overlay` draw pages from saved folders.
`layout_files` exports one layout, with the help of `gis_files` for GeoPackages and shapefiles.
"""
