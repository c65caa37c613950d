"""Time, nets, the board, light, traces and findings. This layer knows no bus and no chip."""

from .board import Board
from .errors import InputError
from .findings import Event, Finding
from .light import Light
from .stimulus import Edges

__all__ = ["Board", "Edges", "Event", "Finding", "InputError", "Light"]
