"""One file for each board, or line of boards."""
