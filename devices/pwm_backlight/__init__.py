"""What the six-string backlight drivers with no registers share: one set of kernels, with the chips as data.

state.py     the record that all the kernels work on
chip.py      time: which clock, edge or timer comes next
control.py   from the pins and the faults to what the boost stage is told
dimming.py   from the dimming input to the sinks
mixed.py     analog dimming, with chopping below the transfer point
triangle.py  a filtered or DC level, compared with a triangle
faults.py    marking strings off, and bringing them back
design.py    mistakes in the component values
"""
