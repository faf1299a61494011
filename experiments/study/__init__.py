"""Experiments on the search itself: comparing settings and tuning them, over repeated seeds.

The commands are in the packages `compare` and `tune`. They share three modules:

- `runs` runs one seeded search and defines `Run`, its outcome. Start reading there.
- `scores` computes the quality indicators of a run's front.
- `statistics` has the confidence intervals and significance tests.
"""
