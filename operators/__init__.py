"""Sampling, crossover, mutation, repair and local search on integer sets."""
