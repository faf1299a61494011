"""The interface to EPANET's shared library, in versions 2.2 and 2.3.

Start with `project`, which wraps one open model. `codes` has the toolkit's constants, `library`
finds and loads the library, `bulk` calls it from compiled loops, and `scratch` provides a folder
for its temporary files.
"""
