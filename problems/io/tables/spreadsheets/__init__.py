"""Impact tables in CSV files, workbooks and DataFrames.

Such a table has one of two shapes. Start with the module that reads it:

- `listing` reads a table with a row for each detection. `named_columns` finds its columns,
  `scenario_table` reads what is known of each scenario, `chama` converts Chama's other tables to
  listings, and `listing_export` writes one.
- `matrix` reads a table with a row for each scenario and a column for each location.
  `matrix_header` decides whether its first row is a header.

Both readers use `never` to recognise the cells that mean "no detection".
"""
