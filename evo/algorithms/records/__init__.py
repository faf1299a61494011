"""What a search records about itself.

Start with `history`, which has a row for each generation. `replay` keeps frames of the growing
front, and `origins` numbers the operators that made its layouts. `memory` reads and restores the
state of a pymoo algorithm, for checkpoints.
"""
