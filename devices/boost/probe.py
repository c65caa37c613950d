"""Traces the stage: each string's current, VOUT and the inductor's peak. A chip's own signals follow them."""

from typing import Annotated

from ...emulator.kernel import kernel
from ...emulator.light import Output
from ...emulator.port import Port, sample
from ...emulator.state import Struct, items
from .stage import Stage

STAGE_SIGNALS = ("VOUT", "inductor_peak")
MAX_SIGNALS = 16


class Probe(Struct):
    last: Annotated[list[float], MAX_SIGNALS]
    stale: bool  # a trace has just opened, and wants every signal


@kernel
def trace_signal(probe: Probe, port: Port, now: int, signal: int, value: float, resolution: float) -> None:
    if not abs(value - probe.last[signal]) <= resolution:  # written so that a last value of NaN differs
        probe.last[signal] = value
        sample(port, now, signal, value)


@kernel
def trace_stage(probe: Probe, port: Port, b: Stage, now: int, exact: bool) -> None:
    """While the loop is moving, changes under 1 % (20 mV of VOUT, 50 mA of peak) are left out."""
    coarse = 0.0 if exact else 1.0
    for i in range(b.count):
        current = items(b.outputs, Output)[i].current
        regulating = current == b.setpoint * b.strings[i].gain
        trace_signal(probe, port, now, i, current, 0.0 if regulating else 0.01 * current * coarse)
    trace_signal(probe, port, now, b.count, b.vout, 0.02 * coarse)
    trace_signal(probe, port, now, b.count + 1, b.peak, 0.05 * coarse)
