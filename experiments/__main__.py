"""`python -m experiments` runs the `waterfront` command."""

from experiments.cli.main import main

if __name__ == "__main__":
    main()
