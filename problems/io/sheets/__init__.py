"""What people type or save: cells, numbers, lists of IDs, costs and weights."""
