"""The ImpactTable, and the files that tables come from and go to."""
