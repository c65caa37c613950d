"""RTL of two chips against the emulator, on seeded random traffic, good and bad.

python examples/rtl/lockstep.py [icarus|verilator]
"""

import random
import sys
from contextlib import suppress
from pathlib import Path

from ledemu.buses import I2cController, NackError, ShiftController
from ledemu.devices import MP3313, MY9262
from ledemu.emulator import Board
from ledemu.harness.cosim import Design, Lockstep

HERE = Path(__file__).parent
SLEEP, FT_OTP = 0x0002, 0x04


def check_my9262(simulator=None, source=HERE / "my9262.sv", seed=1, steps=60, then="2.2ms"):
    rng, board = random.Random(seed), Board()
    chain = board.add(MY9262(chips=2))
    shift = ShiftController(board, "10MHz")

    def gray(floor):
        return rng.choice([floor, 0xFFFF, floor + rng.randrange(300), rng.randrange(floor, 0x10000)])

    def send_frame():
        floors = [rng.choice([0, 0x8000]) for _ in range(2)]
        for output in reversed(range(rng.choice([16, 17]))):
            shift.send(map(gray, floors), rng.randrange(2) + (0 if output else 2))

    def send_command(words):
        shift.send([0], rng.choice([14, 15]))
        shift.send(words, rng.choice([10, 11]))

    registers = {"COMMAND": "chips[0].chip.command"}
    with Lockstep(Design(source), chain, outputs="out", registers=registers, simulator=simulator) as lockstep:
        for _ in range(steps):
            board.clock("GCK", rng.choice(["30MHz", "7MHz"]), pulses=rng.randrange(1, 1500))
            if (choice := rng.random()) < 0.3:
                send_frame()
            elif choice < 0.5:
                send_command([rng.getrandbits(16) & ~(SLEEP * (rng.random() < 0.8)) for _ in range(2)])
            else:  # any instruction, defined or not, at any point
                shift.send([rng.getrandbits(16) for _ in range(2)], rng.choice([4, 12, rng.randrange(20)]))
            board.run(rng.randrange(1, 20) * 1e-6)
        send_command([0x02B0] * 2)  # and the end of a frame, for automatic synchronisation
        board.clock("GCK", "30MHz")
        send_frame()
        board.run(then)
    return lockstep.clocks


def check_mp3313(simulator=None, source=HERE / "mp3313_registers.sv", seed=1, steps=150):
    rng, board = random.Random(seed), Board()
    backlight = board.add(MP3313(a0=1, parameters={"power_on_delay": "1s"}))  # the RTL has no converter
    i2c = I2cController(board, "1MHz")
    board.drive("EN", 1)
    with Lockstep(
        Design(source),
        backlight,
        registers={address: f"registers[{address}]" for address in backlight.registers},
        inputs=["causes"],
        clocks={"clk": "16MHz"},
        ties={"a0": 1},
        simulator=simulator,
    ) as lockstep:
        for _ in range(steps):
            address = rng.choice([0x37] * 8 + [0x36, rng.randrange(128)])
            pointer = rng.choice([*backlight.registers, 0x1F, 0xFF, rng.randrange(256)])
            with suppress(NackError):
                if (choice := rng.random()) < 0.45:
                    i2c.write(address, [pointer, *rng.randbytes(rng.randrange(4))], stop=rng.random() < 0.8)
                elif choice < 0.75:
                    i2c.write_read(address, [pointer], rng.randrange(1, 4))
                elif choice < 0.85:
                    i2c.read(address, 2)
                elif choice < 0.95:
                    i2c.abandon(rng.randrange(1, 27))
                    with suppress(OSError):
                        i2c.write_read(0x37, [pointer], 1)
                    i2c.recover()
                else:
                    for temperature, causes in ((155, FT_OTP), (25, 0)):
                        backlight.set(temperature=temperature)
                        lockstep.drive("causes", causes)
                        board.run("2us")
    return lockstep.clocks


if __name__ == "__main__":
    print(f"MY9262: the same at {check_my9262(*sys.argv[1:]):,} clocks")
    print(f"MP3313: the same at {check_mp3313(*sys.argv[1:]):,} clocks")
