"""A correct driver for an MP3387L with direct dimming, on a board whose 12 V rail the driver switches."""

from ledemu.buses import PwmSource


class Backlight:
    def __init__(self, board, switch_rail):
        self.board = board
        self.switch_rail = switch_rail
        self.timer = PwmSource(board, "PWMI", high="3.3V", clock="16MHz", bits=16)

    def start(self, level):
        self.board.drive("MIX", 0)
        self.switch_rail(True)
        self.set_brightness(level)
        self.board.drive("EN", "3.3V")

    def set_brightness(self, level):
        """From 0 to 255."""
        self.timer.set("1kHz", duty=level / 255)

    def restart(self):
        """Ends a latch-off."""
        self.board.drive("EN", 0)
        self.board.run("2ms")
        self.board.drive("EN", "3.3V")
