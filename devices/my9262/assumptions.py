"""Where the model goes beyond the datasheet. "Related" is Macroblock's MBI5030, and public MY9262 drivers."""

from ...emulator.assumptions import Assumption

ASSUMPTIONS = (
    Assumption(
        "An instruction acts as LAT falls. The clocks under LAT shift data, and carry the word's last bits.",
        when="DCK",
        grade="related",
    ),
    Assumption("6 to 9 clocks under LAT, or more than 15, do nothing.", "my9262.undefined-instruction"),
    Assumption(
        "A command with no enable before it is ignored. Two public drivers omit the enable, so real parts may"
        ' accept it: unarmed_write="accept" models those.',
        when="my9262.unarmed-write",
        grade="related",
    ),
    Assumption("Reserved bits are dropped, and read as 0.", "my9262.reserved-bits"),
    Assumption(
        "The output pointer wraps after 16 data latches. Only a global latch or a power cycle resets it.",
        when="my9262.too-few-latches my9262.too-many-latches",
    ),
    Assumption(
        "A frame is 65,536 GCK, and an output is lit for exactly its gray value of them.",
        when="frame",
        grade="related",
    ),
    Assumption(
        "The first GCK after power-on or a counter reset starts a frame, and brings on any that is waiting.",
        when="frame counter-reset",
    ),
    Assumption(
        "In APDM each segment starts with one pulse, and the remainder is spread in bit-reversed order. In"
        " PWM the one pulse starts with the frame. Outputs turn off with the delay with which they turn on.",
        when="lit",
    ),
    Assumption(
        "With manual synchronisation, new data shows from the next GCK and the counter runs on.", "SYNC"
    ),
    Assumption("Asleep, the outputs are off at once. The interface and the counter keep working.", "sleep"),
    Assumption("With VDD too low, the chip forgets everything.", "power-off power-on", "reset_voltage"),
)
