"""Reading and writing the files of users: sheets, readings, points and tables."""
