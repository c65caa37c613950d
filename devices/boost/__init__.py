"""The boost stage, LED strings and protection comparators that the backlight drivers share.

The stage advances one switching cycle at a time. Not modelled: ripple within a cycle, switching losses,
inrush through the diode, self-heating, and the compensation network (the loop is tuned to the components).
"""
