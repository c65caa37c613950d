"""Unmodified firmware in the loop: Linux programs, C and Arduino sources, and AVR binaries."""
