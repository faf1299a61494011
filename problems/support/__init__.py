"""General utilities, which import nothing from the rest of the project.

- `messages`: errors, notices, progress, and the wording of numbers and lists.
- `parsing`: options, numbers and units, from text as users type it.
- `files`: reading and writing files safely, and loading plug-ins.
- `compute`: array types, sparse matrices, compiled kernels, threads and clocks.
- `sizes`: the limits on the size of a problem.
- `exports`: the lazy import of a package's public names.

To read the numerical code elsewhere, start with `compute.arrays` and `compute.compiled`.
"""
