"""The suites of `waterfront bench`, one in each module.

A suite defines `measure(data: Data) -> Iterator[Measurement]`, and its name is listed in `SUITES`
in `experiments.cli.main`. The suite `demo` is the shortest example.
"""
