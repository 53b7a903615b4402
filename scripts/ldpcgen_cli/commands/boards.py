from ..options import Json
from ..output import print_json


def boards(json: Json = False) -> None:
    """List the boards that `build` and `flow` know."""
    import ldpcgen_boards

    keys = ("name", "family", "luts", "brams", "bram_bits", "baud", "description")
    known = ldpcgen_boards.boards().values()
    if json:
        print_json({"boards": [{key: getattr(board, key) for key in keys} for board in known]})
        return
    print(f"{'board':<14}{'LUTs':>7}  {'block RAMs':>11}")
    for board in known:
        brams = f"{board.brams} x {board.bram_bits // 1024} Kb"
        print(f"{board.name:<14}{board.luts:>7,}  {brams:>11}  {board.description}")
