"""Boards, and the tools that turn a generated core into a bitstream for one."""

from .area import xilinx_area
from .board import Board
from .builder import build
from .catalogue import boards, find_board
from .programmer import program
from .report import Area, Report

__all__ = ["Area", "Board", "Report", "boards", "build", "find_board", "program", "xilinx_area"]
