import pytest

from ledemu.buses import I2cController
from ledemu.devices import MP3313


@pytest.fixture
def chip(board):
    return board.add(MP3313())


@pytest.fixture
def i2c(board, chip):
    board.drive("EN", 1)
    return I2cController(board, "400kHz")
