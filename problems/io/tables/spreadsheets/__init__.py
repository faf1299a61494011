"""Tables in CSV files, workbooks and DataFrames: listings, matrices, and Chama's forms."""
