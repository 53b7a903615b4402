"""Figures. They use no pyplot, so they need no display and leave no global state."""

from .canvas import check_format, new_figure, save_figure, svg_text
from .curves import draw_error_rates, error_rate_figure
from .matrix import matrix_figure

__all__ = [
    "check_format", "draw_error_rates", "error_rate_figure", "matrix_figure", "new_figure",
    "save_figure", "svg_text",
]  # fmt: skip
