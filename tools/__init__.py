"""Scripts for working on the project, which are run as `python -m tools.NAME` and not installed.

- `keywords` and `kernels` regenerate the files that are derived from the source.
- `json_keys` records the JSON keys of a release, so that a test can check that they are kept.
- `compare_checkouts` times a command before and after a change.
- `build_epanet` builds EPANET on a machine that has no packaged build.
- `lowest` and `smoke` let CI test the lowest allowed versions of the dependencies.
- `manual` holds the hooks for MkDocs, and `windows.sh` runs Windows's Python under Wine.

CONTRIBUTING.md says when each is needed.
"""
