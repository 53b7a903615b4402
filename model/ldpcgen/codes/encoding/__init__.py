"""A systematic encoder for any parity-check matrix."""
