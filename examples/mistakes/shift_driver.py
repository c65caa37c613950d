"""A correct driver for a chain of four MY9262s at 3.3 V, with 560 Ω on REXT."""

from ledemu.buses import ShiftController

CHIPS = 4
DATA_LATCH, GLOBAL_LATCH, WRITE, RESET_COUNTER, ENABLE_WRITE = 1, 3, 11, 13, 15
COMMAND = 0x0A50  # mode 0, APDM, counter reset enabled, a gain of 48/65


class Chain:
    def __init__(self, board):
        self.board = board
        self.shift = ShiftController(board, "10MHz")

    def start(self):
        self.board.clock("GCK", "16MHz")
        self.shift.send([0] * CHIPS, ENABLE_WRITE)
        self.shift.send([COMMAND] * CHIPS, WRITE)
        self.shift.send([0] * CHIPS, RESET_COUNTER)

    def show(self, gray):
        """`gray` has 16 values for each chip, from the one nearest the controller."""
        for output in range(15, -1, -1):
            words = [gray[16 * chip + output] for chip in reversed(range(CHIPS))]
            self.shift.send(words, DATA_LATCH if output else GLOBAL_LATCH)
        self.board.run("4.2ms")  # a frame is 65,536 GCK
