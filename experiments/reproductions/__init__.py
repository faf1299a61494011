"""The command `reproduce`, which computes the experiments of published papers afresh.

Each paper has a module with a `TITLE` and a function `reproduce(data)` that returns the notes,
tables and figures of its page. The published numbers in those modules are only displayed beside
ours. Start with `findings`, which runs a module and stores its page, and then read `perelman`,
the shortest. `public_data` finds the input files, and `battle` has the rules that `bwsn` applies.
"""
