from amaranth_boards import ulx3s

from ldpcgen_boards import Board

BOARDS = [
    Board(
        name=f"ulx3s-{size}f",
        description=f"Radiona ULX3S, ECP5-{size}, speed grade 6",
        platform=getattr(ulx3s, f"ULX3S_{size}F_Platform"),
        family="ecp5",
        luts=luts,
        brams=brams,
        loader="ulx3s",
    )
    for size, luts, brams in [(12, 12144, 32), (25, 24288, 56), (45, 43848, 108), (85, 83640, 208)]
]
