"""The jobs that the library and the command line share. Each takes Settings and gives a Result."""
