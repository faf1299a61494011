"""A compiled solver for "this moment, with a change": a burst, other demands, or slightly different pipes."""
