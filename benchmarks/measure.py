"""What the benchmarks share."""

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
