"""The evolutionary search: NSGA-II on pymoo, with an external archive and local search.

Start with `nsga2`, which runs one generation. Each part of the algorithm has a module of its own:
`initialization`, `selection`, `mating` (which applies the crossovers and mutations of the package
`operators`), `evaluator`, `survival` and `termination`. `parts` chooses them from the options.
`archive` holds the front, and `candidates` draws from it.

`registry` builds the search that the option `algorithm` names, which may be `hosted` or one of the
`peers`. `driver` runs it for a job, with a `checkpoint` and a callback (`watching`).

Nothing here imports the baselines, so the search never sees the exact solver's answers.
"""
