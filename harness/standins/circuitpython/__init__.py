"""CircuitPython's modules, one to a file. Where ports differ, they follow the one for the RP2040."""
