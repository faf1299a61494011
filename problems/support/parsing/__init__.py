"""Parses options, numbers and units from text as users type it.

Start with `options`, which declares a group of options once for every interface. Each option has
one of the `parsers`, which rely on `numerals` for numbers and on `units` for physical quantities.
`arguments` checks the types of the objects that are passed to public functions.
"""
