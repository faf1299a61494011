"""The parts of a `Result` (see `evo.result`).

Start with `layout`, which has the public record of one layout and its values.

- `solution` has what a solver returns, from which a job makes a `Layout`.
- `shapes` declares the dictionaries in `result.json`, key by key.
- `released_keys` lists the keys that stay in `result.json` because a release has written them.
- `stored_problem` saves the table and the problem beside a result.
"""
