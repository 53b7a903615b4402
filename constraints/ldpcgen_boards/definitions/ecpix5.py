from amaranth_boards import ecpix5

from ldpcgen_boards import Board

BOARDS = [
    Board(
        name=f"ecpix5-{size}f",
        description=f"LambdaConcept ECPIX-5, ECP5-5G-{size}, speed grade 8",
        platform=getattr(ecpix5, f"ECPIX5{size}Platform"),
        family="ecp5",
        luts=luts,
        brams=brams,
        loader="ecpix5",
    )
    for size, luts, brams in [(45, 43848, 108), (85, 83640, 208)]
]
