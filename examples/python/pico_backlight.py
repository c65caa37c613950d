"""A MicroPython program for an MPQ3387L: it brightens in steps for ever, and gives up at a fault."""

import time

from machine import PWM, Pin


class Backlight:
    frequency = 1_000

    def __init__(self):
        self.pwm = PWM(Pin(16), freq=self.frequency, duty_u16=32768)
        self.enable = Pin(17, Pin.OUT, value=1)
        Pin(18, Pin.IN, Pin.PULL_UP).irq(self.on_fault, Pin.IRQ_FALLING)

    def on_fault(self, pin):
        self.enable.off()

    def breathe(self):
        while True:
            for duty in (32768, 49152, 65535):
                self.pwm.duty_u16(duty)
                time.sleep_ms(50)


if __name__ == "__main__":
    Backlight().breathe()
