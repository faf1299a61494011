"""Workers that map a function over items in parallel, in local processes or on a Dask cluster.

Start with `scale_out`, which chooses the workers for a job and implements the local processes.
`cluster` implements the same interface, `Workers`, with Dask.
"""
