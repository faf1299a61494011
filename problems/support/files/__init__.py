"""Reads and writes files so that nothing is lost, and so that every fault has a clear error.

Start with `atomic`, through which files are read and written. `text` decodes users' text files, and
`arrays` stores NumPy arrays. `overwriting` keeps a user's file that is in the way of an output.
`cache_folder` finds the cache, and `plugins` loads users' own code.
"""
