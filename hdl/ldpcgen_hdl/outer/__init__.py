"""The outer BCH code of `ldpcgen.transport.bch`: its decoder behind a core, and its encoder.

Elements of a field, and polynomials, are ints as they are there.
"""
