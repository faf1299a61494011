"""The command `tune`, which chooses the settings of the search with Optuna.

Start with `conduct` in `tuning`, which produces the document that is saved as `study.json`.
`space` defines the settings that may be tried, `trials` proposes and prunes them, `judge` scores
them, and `page` presents the document.
"""
