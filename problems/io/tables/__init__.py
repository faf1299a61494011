"""Reading and writing impact tables. The `ImpactTable` itself is defined in `problems.table`.

Start with `formats`, which chooses the reader or the writer for a file. The formats are in `npz`
(our own), `spreadsheets` (CSV files, workbooks and DataFrames, including Chama's) and `wst` (the
Water Security Toolkit's). The readers share `options`, `assemble` and `undetected`.

The other modules relate a table to further data: `keyed` to weights and criticality, `pairing` to a
second table, and `places` and `geographic` to coordinates.
"""
