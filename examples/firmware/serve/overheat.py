"""overheat.py FIRMWARE: overheats the emulated chip, and expects the firmware to bring the light back.

A program on this computer stands in for the MCU. For a real one, add `--serial /dev/ttyACM0` instead.
"""

import os
import subprocess
import sys

from ledemu.harness.link import Remote

command = [sys.executable, "-m", "ledemu.harness", "serve", "--part", "MP3313", "--once"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
    address = next(line for line in server.stdout if line.startswith("LEDEMU_LINK=")).strip().split("=")[1]
    with subprocess.Popen(sys.argv[1:], env={**os.environ, "LEDEMU_LINK": address}) as firmware:
        try:
            with Remote(address) as board:
                board.step('wait = "500ms"')
                board.step("set = { temperature = 155 }")
                board.step('wait = "100ms"')
                board.step('name = "too hot" \n expect = { mean_current = 0 }')
                board.step("set = { temperature = 25 }")
                board.step('wait = "500ms"')
                board.step('name = "lit again" \n expect = { mean_current = "25mA", tolerance = "3%" }')
        finally:
            firmware.kill()
    print(server.stdout.read(), end="")
sys.exit(server.returncode)
