"""The `waterfront` command. Numerical libraries are imported only once a command runs."""
