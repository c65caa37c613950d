"""A run of any length, recorded in a fixed amount of memory and at about the detail that a picture can show.

lanes.py    a net's levels as they are drawn, with what is too fast to see merged
pins.py     the nets: their latest changes in full, and an overview of the rest
moments.py  which stretch of the pins explains a finding
series.py   a device's light, voltages and state, in bins that widen as the run goes on
trace.py    all of these together
plot.py     a trace as a matplotlib figure
"""

from .trace import Trace

__all__ = ["Trace"]
