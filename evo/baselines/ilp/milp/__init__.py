"""The mixed-integer linear program, written out for HiGHS or solved by Benders decomposition."""
