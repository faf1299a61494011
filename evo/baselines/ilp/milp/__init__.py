"""The mixed-integer linear program (MILP) for sensor placement, which HiGHS solves.

Start with `integer_program`, which writes out the formulation and has the class that builds it.

- `formulation` has the variables and constraints for a scenario's loss, a worst case and a CVaR.
- `scaling` adds the objective and the requirements, on a scale that suits HiGHS's tolerances.
- `benders` has the cuts that replace the scenarios' variables when there would be too many.
"""
