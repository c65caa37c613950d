"""Stand-ins for the modules through which a Python driver reaches hardware.

host.py     the computer that the driver runs on: its pins, buses, time and interrupts
imports.py  puts the stand-ins where `import` finds them, and takes them away again
clocks.py   `time`, following the board
gpio.py     one of the host's pins, whichever module drives it
buffers.py  bytes, as the microcontrollers' Pythons take them

The rest are the modules of their names. An object belongs to the `Host` that is active when it is made.
"""

from .host import Host
from .imports import install

__all__ = ["Host", "install"]
