"""One thin module per command. Heavy imports wait inside the functions, for a fast `--help`."""
