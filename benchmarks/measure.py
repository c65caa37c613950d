"""What the benchmarks share."""

import subprocess
import sys
from dataclasses import dataclass
from time import perf_counter


@dataclass
class Row:
    """`ours` and `theirs` are in `unit`. The ratio should be at least `goal`, or at most if `ceiling`."""

    work: str
    ours: float
    peer: str
    theirs: float
    unit: str
    goal: float
    ceiling: bool = False

    def cells(self):
        ratio = self.ours / self.theirs
        met = ratio <= self.goal if self.ceiling else ratio >= self.goal
        speeds = [f"{figure(speed)} {self.unit}" for speed in (self.ours, self.theirs)]
        goal = f"{'≤' if self.ceiling else '≥'} {figure(self.goal)}"
        return self.work, speeds[0], self.peer, speeds[1], figure(ratio), goal, "met" if met else "MISSED"


# A child's peak memory starts at its parent's, so the command is the child of a bare interpreter.
_LAUNCHER = """import os, sys, time
began = time.perf_counter()
child = os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, 1, 2)])
_, status, usage = os.wait4(child, 0)
print(status, time.perf_counter() - began, usage.ru_maxrss / 1024, file=sys.stderr)"""


def process(command, output=subprocess.DEVNULL, piped=(), env=None):
    """A whole process's wall time in seconds, and its peak memory in megabytes."""
    launch = [sys.executable, "-Sc", _LAUNCHER, *command]
    with subprocess.Popen(
        launch, stdin=subprocess.PIPE, stdout=output, stderr=subprocess.PIPE, env=env
    ) as run:
        run.stdin.writelines(piped)
        status, seconds, megabytes = map(float, run.communicate()[1].split())
    assert status == 0, command
    return seconds, megabytes


def figure(number):
    return f"{float(f'{number:.3g}'):,.10g}"


def best_time(work, repeats=3):
    """The shortest wall time of a few calls, after one that warms the caches."""
    times = []
    for _ in range(repeats + 1):
        began = perf_counter()
        work()
        times.append(perf_counter() - began)
    return min(times[1:])
