"""The MY9262's command word and instructions: the datasheet's Command Data Format and Instructions tables."""

from .layout import Field, Register, RegisterMap, reserved

# An instruction is chosen by the DCK pulses while LAT is high: this many, or one more.
DATA_LATCH = 0
GLOBAL_LATCH = 2
READ_COMMAND = 4
WRITE_COMMAND = 10
RESET_COUNTER = 12
ENABLE_WRITE = 14

# fmt: off
COMMAND = Register(0x00, "COMMAND", "The command word; it has no address, and is reached by instructions",
    Field("MODE", 1, "rw", 0, "Data latches before the global latch: 15 in mode 0, 16 in mode 1.",
          {0: "mode0", 1: "mode1"}),
    reserved(2),
    Field("WAVEFORM", 1, "rw", 0, "Pulses spread over the frame, or one pulse.", {0: "apdm", 1: "pwm"}),
    Field("COUNTER_RESET", 1, "rw", 0, "Enables the instruction that resets the grayscale counter."),
    Field("SYNC", 1, "rw", 0, "New data is shown at the end of the frame, or at once.",
          {0: "auto", 1: "manual"}),
    Field("HC", 1, "rw", 1, "Current gain: (3 DA + 33) / 65 if set, else (3 DA + 33) / 256."),
    Field("DA", 5, "rw", 11, "Current gain, within the range that HC picks."),
    reserved(2),
    Field("SLEEP", 1, "rw", 0, "Turns the outputs off. The interface keeps working."),
    reserved(1),
)
# fmt: on

MAP = RegisterMap(
    "MY9262",
    COMMAND,
    constants={
        "CLOCKS_DATA_LATCH": DATA_LATCH,
        "CLOCKS_GLOBAL_LATCH": GLOBAL_LATCH,
        "CLOCKS_READ_COMMAND": READ_COMMAND,
        "CLOCKS_WRITE_COMMAND": WRITE_COMMAND,
        "CLOCKS_RESET_COUNTER": RESET_COUNTER,
        "CLOCKS_ENABLE_WRITE": ENABLE_WRITE,
    },
)
