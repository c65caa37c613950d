import pytest

from ledemu.buses import PwmSource
from ledemu.emulator import Board
from support import Recorder


def edges_of(*settings):
    """The microseconds of each edge, after `set` calls that are each followed by a wait."""
    board = Board()
    pwm = PwmSource(board, "PWM")
    board.drive("PWM", 0)
    with board.tracing(recorder := Recorder(board)):
        for frequency, duty, wait in settings:
            pwm.set(frequency, duty)
            board.run(wait)
    return [time / 1e6 for time in recorder.edges("PWM")]


def test_steady_pwm():
    assert edges_of(("10kHz", "25%", "250us")) == [0, 25, 100, 125, 200, 225]


def test_new_setting_waits_for_the_end_of_the_period():
    assert edges_of(("10kHz", 0.5, "10us"), ("1kHz", 0.9, "10us"), ("20kHz", 0.2, "170us")) == [
        0,
        50,
        100,
        110,
        150,
        160,
    ]


@pytest.mark.parametrize(("duty", "edges"), [(0, [0, 50]), (1, [0, 50, 100])])
def test_extreme_duty_is_a_steady_level(duty, edges):
    assert edges_of(("10kHz", 0.5, "10us"), (None, duty, "1ms")) == edges


def test_driving_the_net_takes_it_from_the_source():
    board = Board()
    pwm = PwmSource(board, "PWM")
    pwm.set("10kHz", 0.5)
    board.run("10us")
    pwm.set("10kHz", 1)
    board.drive("PWM", 0)
    board.run("1ms")
    assert board.level("PWM") == 0


@pytest.mark.parametrize(("frequency", "duty"), [("10kHz", 50), ("10ms", 0.5), (0, 0.5), (None, 0.5)])
def test_bad_setting_is_refused(frequency, duty):
    with pytest.raises(ValueError, match="PWM: "):
        PwmSource(Board(), "PWM").set(frequency, duty)
