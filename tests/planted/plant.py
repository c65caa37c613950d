"""`make planted`: puts each bug of bugs.toml into a copy of the source, and fails if no test notices it.

Every bug costs a compile, so this is not part of `make test`. Words on the command line pick some of them.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parent.parent.parent
LAYERS = ("harness", "devices", "buses", "regmaps", "emulator")
BUGS = [
    (file, what, *change)
    for file, bugs in tomllib.loads(Path(__file__).with_name("bugs.toml").read_text("utf-8")).items()
    for what, change in bugs.items()
]
WATCHERS = {
    "devices/boost": ["devices/mp3313", "devices/pwm_backlight"],
    "buses/i2c": ["buses/test_i2c.py", "devices/mp3313"],
    "buses/shift": ["buses/shift", "devices/my9262"],
}


def noticed_by(file, right, wrong):
    """The first test that fails, or None."""
    folder = Path(file).parent.as_posix()
    tests = [f"tests/{place}" for place in WATCHERS.get(folder, [folder])]
    with tempfile.TemporaryDirectory() as copy:
        for layer in LAYERS:
            shutil.copytree(ROOT / layer, Path(copy, "ledemu", layer))
        source = Path(copy, "ledemu", file)
        source.write_text(source.read_text("utf-8").replace(right, wrong), "utf-8")
        command = [sys.executable, "-m", "pytest", "-xq", "--hypothesis-profile=first-failure", *tests]
        done = subprocess.run(
            command, cwd=ROOT, env=os.environ | {"PYTHONPATH": copy}, capture_output=True, text=True
        )
    assert done.returncode in (0, 1) and "does not compile" not in done.stdout, done.stdout + done.stderr
    return re.search(r"^(?:FAILED|ERROR) (\S+)", done.stdout, re.MULTILINE)[1] if done.returncode else None


def main(words):
    bugs = [bug for bug in BUGS if not words or any(word in f"{bug[0]} {bug[1]}" for word in words)]
    missed = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for (file, what, *_), test in zip(
            bugs, pool.map(lambda bug: noticed_by(bug[0], *bug[2:]), bugs), strict=True
        ):
            print(f"{file}: {what}\n    {test or 'NOT NOTICED'}", flush=True)
            missed += test is None
    print(f"{len(bugs) - missed} of {len(bugs)} bugs were noticed")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
