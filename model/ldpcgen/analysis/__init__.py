"""What can be said of a code without decoding: cycles, weights and bounds."""
