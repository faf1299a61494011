"""Reads an .inp file in the forms in which people and their tools save it.

EPANET does the real parsing. This package prepares text that EPANET reads without surprises, and
explains EPANET's errors. Start with `reader.parse_inp`, which returns the `Inp` defined in `lines`.

- `words` splits lines into words, and `normalising` rewrites the lines that EPANET would misread.
- `versions` chooses between EPANET 2.2 and 2.3, using the `differences` between them.
- `rejection` restates EPANET's errors in terms of the user's file.
- `wntr_model` converts a WNTR model, and `zero_settings` resolves an ambiguity about valves.
"""
