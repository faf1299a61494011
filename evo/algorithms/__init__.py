"""The evolutionary search: NSGA-II on pymoo, with an external archive and local search.

Start with `nsga2.py`, which assembles the algorithm from its parts and runs one generation. Each
part has a module of its own: `initialization`, `selection`, `mating` (crossover and mutation),
`evaluator`, `survival` and `termination`. `archive` holds the front, and `candidates` draws from it.
`algorithms` builds the search that the option `algorithm` names, and `driver` runs it for a job.

Nothing here imports the baselines, so the search never sees the exact solver's answers.
"""
