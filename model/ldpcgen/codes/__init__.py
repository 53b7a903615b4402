"""Codes: their matrices, encoders, constructions and the catalogue."""
