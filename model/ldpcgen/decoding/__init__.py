"""The arithmetic and the software decoders."""
