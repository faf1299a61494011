"""Reading and writing the files of users.

- `sheets` splits CSV files, workbooks and DataFrames into cells, and decides which column holds
  what. The other three packages build on it, so start there.
- `tables` reads and writes impact tables, in our own formats and in those of WST and Chama.
- `points` reads sites that are given by coordinates, and snaps them to the nearest nodes.
- `readings` reads field measurements of pressure and water quality.
- `recognition` tells what kind of file a path holds, so that the wrong kind gets a clear error.
"""
