"""Each kind of file to a sheet of typed cells."""
