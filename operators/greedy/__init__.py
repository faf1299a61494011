"""Greedy construction, which builds a layout by adding the best sensor again and again.

Start with `construction.greedy_layout`, which works for any objective and under every limit. `lazy`
has the fast method for a mean loss, and computes the marginal gain of each location.
"""
