"""The fast engine for bursts and leaks: a compiled solver for one moment of a network, changed.

The change is a burst, other demands, or slightly different pipes. The solver starts from EPANET's
solution of the moment, and assumes that no link changes its state. Where that assumption fails, it
says so, and the caller asks EPANET instead.

Start with `engine`. `reading` extracts the equations from EPANET, and `laws` evaluates them.
`iteration` is Newton's method, `elimination` solves its linear systems, and `switching` checks the
states of the links. `linearised` uses the same equations for sensitivity analysis.
"""
