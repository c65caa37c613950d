"""Each way in, from a wheel, far from the checkout."""

import json
import os
import shutil

import pytest

from support import ROOT, output_of, tool

WAYS = {
    "exec": "cc linux/backlightd.c -o it && ledemu exec --bench linux/bench.toml --json r.json -- ./it",
    "cflags": "c++ $(ledemu cflags --sketch arduino/backlight.ino) -o it"
    " && ledemu exec --bench arduino/bench.toml --for 500ms --json r.json -- ./it",
    "mcu": "avr-gcc -mmcu=atmega328p -Os avr/panel.c -o it"
    " && ledemu mcu it --bench avr/bench.toml --json r.json",
    "serve": "cc serve/thermal.c $(ledemu cflags) -o it"
    " && ledemu serve --part MP3313 --for 0.2s --json r.json | (read title; read link; env $link ./it; cat)",
}


@pytest.mark.parametrize("way", WAYS)
def test_it_runs_from_a_wheel(installed, tmp_path, way):
    tool("g++", "g++"), tool("avr-gcc", "gcc-avr")
    folder = shutil.copytree(ROOT / "examples" / "firmware", tmp_path / "firmware")
    environment = {**os.environ, "PATH": f"{installed}:{os.environ['PATH']}"}
    assert str(installed.parent) in output_of("ledemu", "cflags", "--sources", cwd=folder, env=environment)
    output_of("sh", "-c", WAYS[way], cwd=folder, env=environment, timeout=300)
    result = json.loads((folder / "r.json").read_text())
    assert result["passed"] and not result["findings"] and max(result["devices"][0]["mean_current"]) > 1e-3
