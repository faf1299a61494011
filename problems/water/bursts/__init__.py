"""The fall in pressure that a burst or a leak causes at one moment, as EPANET computes it.

Start with `state`, which captures a moment of an ordinary simulation as an `Operation`.
`split_pipe` puts a junction at the middle of a pipe, and `by_epanet` solves a burst there.
`changed` solves leaks on perturbed networks, using the fast engine in `newton` where it can.
"""
