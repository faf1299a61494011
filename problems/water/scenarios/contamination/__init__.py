"""Contamination scenarios: injections, their detection, and the harm done until then.

Start with `plan.plan_contamination`. It describes the scenarios as an `Ensemble` (see `ensemble`,
`injections`, `tsg` and `timing`), and hands them to one of two engines:

- `reference` runs EPANET's water-quality solver once for each scenario.
- `fast` uses the fact that every scenario has the same flows. It follows the water once
  (`tracing`), and then sends 64 scenarios at a time through the recorded mixing ratios (`replay`).

`exposure` and `response` turn concentrations into impacts for both engines. `reach` uses the same
trace to find the source of a contamination from sensor readings.
"""
