"""`python -m evo` is the `waterfront` command. That lives above this package, so it is run by name, not imported."""

import runpy

if __name__ == "__main__":
    runpy.run_module("experiments", run_name="__main__")
