"""An LED panel on chains of MY9262s: which LED is on which output, and what an eye or a camera sees.

layout.py   outputs to pixels
scanner.py  row-select pins, which share each output's light out between the rows
images.py   image files and arrays, to and from linear light
picture.py  the result: arrays, PNG files and the comparison with a golden image
"""

from .panel import Panel
from .picture import Picture

__all__ = ["Panel", "Picture"]
