"""The `locate` job, which finds a leaking pipe or the source of a contaminant from readings.

Start with `job.py`, which chooses between the two tasks, and `located.py`, which defines the
answer. `contamination.py` traces a contaminant. `leak.py` locates a leak in three stages:

1. `record.py` subtracts the model's pressures from the readings, and finds the clearest step in the
   difference. It uses `cleaning.py` for faulty readings, `gaps.py` for missing ones, and
   `windows.py` to measure a step.
2. `evidence.py` tests whether a leak explains that step better than noise or a switching pump.
3. `pipes.py` gives each pipe a probability and a leak size.

A pipe's signature is the drop in pressure at each sensor for each L/s that leaks from the pipe.
"""
