"""Reading the sheets that people type or save: CSV files, Excel workbooks and DataFrames.

A sheet is read in three steps, which are also the best order in which to read the code:

- `sheet` splits a file into rows of text cells, with `workbook` for Excel.
- `resolver` finds the header and decides which column holds what, according to a `schema`.
- `quantities` reads a column's numbers, with `numbers` for decimal marks and `measures` for units.

The readers for particular options build on these steps. `ids` reads lists of IDs, with `marks` and
`answers` for columns of yes and no. `values` and `value_sheets` read a number or a class for each
ID, and `site_sheet` reads the sheet of `--sites`. `parsers` converts the Python values of those
options, and `cells` writes CSV files.
"""
