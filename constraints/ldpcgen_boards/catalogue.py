"""Finding boards: each file in `definitions`, or a user's file, lists some as `BOARDS`."""

import os
import pkgutil
import runpy
from importlib import import_module
from pathlib import Path

from ldpcgen.errors import InputError

from . import definitions
from .board import Board


def boards() -> dict[str, Board]:
    """The boards that come with ldpcgen, by name."""
    files = [found.name for found in pkgutil.iter_modules(definitions.__path__)]
    modules = [import_module(f"{definitions.__name__}.{name}") for name in files]
    return {board.name: board for module in modules for board in module.BOARDS}


def find_board(board: str | os.PathLike[str] | Board) -> Board:
    """A board from its name, or from a Python file that lists one. The file is run."""
    if isinstance(board, Board):
        return board
    name = os.fspath(board)
    if name.endswith(".py"):
        return _from_file(Path(name))
    known = boards()
    if name.lower() not in known:
        raise InputError(
            f"there is no board {name!r}: choose {', '.join(known)}, or give a .py file of your own"
        )
    return known[name.lower()]


def _from_file(path: Path) -> Board:
    if not path.is_file():
        raise InputError(f"the board file {path} does not exist")
    try:
        listed = runpy.run_path(str(path)).get("BOARDS")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:
        raise InputError(f"{path} does not run: {type(error).__name__}: {error}") from error
    match listed:
        case [Board() as board]:
            return board
    raise InputError(f"{path} must list exactly one board: BOARDS = [ldpcgen_boards.Board(...)]")
