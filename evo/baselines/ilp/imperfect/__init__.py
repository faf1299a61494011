"""Linear lower bounds on the expected loss of sensors that may fail.

Start with `tangents`, which derives the tangent planes that take the place of the Lagrangian bound.
`cutting_planes` finds the best combination of those planes, for column generation.
"""
