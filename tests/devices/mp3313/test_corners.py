import numpy as np
from pytest import approx

from backlights import lit, when
from ledemu.devices import MP3313


def drawn(corner):
    """The power-on delay, and then the three currents."""
    board, chip = lit(MP3313(corner=corner), frequency="10kHz", pin="PWM", settle="8ms")
    return [when(board, "boost-on"), *board.measure(chip, "1ms").mean_current]


def test_named_corners_are_the_tables_columns():
    assert drawn("min") == approx([3.5e-3, *[0.97 * 25e-3] * 3], rel=1e-3)
    assert drawn("max") == approx([5e-3, *[1.03 * 25e-3] * 3], rel=1e-3)


def test_seeded_draws_repeat_and_fill_the_limits():
    draws = np.array([drawn(seed) for seed in range(30)])
    delays, currents = draws[:, 0], draws[:, 1:]
    assert 3.5e-3 <= delays.min() < 4e-3 and 4.5e-3 < delays.max() <= 5e-3
    assert 0.02 < abs(currents / 25e-3 - 1).max() <= 0.0302
    assert 0.005 < max(np.ptp(currents, axis=1) / (2 * currents.mean(axis=1))) <= 0.01  # the table's note 5
    assert drawn(3) == list(draws[3])
