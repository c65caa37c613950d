"""Register and command layouts. The models, the C headers and the docs all come from these tables."""

from .layout import Field, Register, RegisterMap

__all__ = ["Field", "Register", "RegisterMap"]
