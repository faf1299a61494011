"""The command `compare`, which runs variants of the search on the same seeds and ranks them.

Start with `conduct` in `comparison`, which produces the document that is saved as
`comparison.json`. It takes the settings to compare from `variants`, runs the searches through
`kept_runs` and the baselines through `exact_and_greedy`, and summarises them with `curves`.

The modules `ranking`, `page`, `plots` and `latex` present that document, and need nothing else.
They also accept the documents of earlier releases, which lack some keys.
"""
