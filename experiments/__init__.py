"""The command line, reports, comparisons, tuning, reproductions and benchmarks."""
