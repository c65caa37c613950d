import pytest

from ledemu.buses import I2cFaults, I2cMonitor
from ledemu.devices import MP3313
from ledemu.emulator import Board
from ledemu.harness.standins import Host


@pytest.fixture
def board():
    return Board()


@pytest.fixture
def chip(board):
    chip = board.add(MP3313())
    board.drive("EN", 1)
    return chip


@pytest.fixture
def faults(board, chip):
    return I2cFaults(board)


@pytest.fixture
def wire(board, chip):
    """What a monitor has seen on the bus."""
    monitor = I2cMonitor(board)
    return lambda: [str(transfer) for transfer in monitor.transfers]


@pytest.fixture
def host(board, chip):
    with Host(board, pins={2: "EN", 3: "PWM", 4: "SDA", 5: "SCL", 25: None, "D5": "EN", "D6": "PWM"}) as host:
        yield host
