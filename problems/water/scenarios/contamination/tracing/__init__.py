"""Follows the water through the network once, so that every scenario can replay the result.

Start with `trace`, which defines cells and states and runs the loop over time. `routing` has the
kernels for one step of EPANET's Lagrangian transport, including the mixing models of tanks.
"""
