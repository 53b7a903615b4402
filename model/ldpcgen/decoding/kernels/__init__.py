"""The compiled decoders: one frame in each lane of a vector.

`vectors` is a small language for LLVM vector code. `rules`, `sweeps` and `exchange` are written in
it, `compiler` hands them to numba, and `engine` keeps every lane supplied with frames.
"""
