"""`python -m evo` runs the `waterfront` command.

The command is in `experiments`, which this package must not import, so it is run by name.
"""

import runpy

if __name__ == "__main__":
    runpy.run_module("experiments", run_name="__main__")
