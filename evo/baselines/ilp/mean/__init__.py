"""The exact optimum of a mean loss (the p-median problem), by Lagrangian relaxation and branch and bound."""
