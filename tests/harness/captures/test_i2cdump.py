import pytest

from ledemu.emulator.errors import InputError
from ledemu.harness.captures import read_i2cdump

HEADER = "     0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f    0123456789abcdef\n"


def read(tmp_path, rows, encoding="utf-8"):
    (tmp_path / "dump").write_text("No size specified (using byte-data access)\n" + HEADER + rows, encoding)
    return read_i2cdump(tmp_path / "dump")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_unreadable_registers_are_left_out(tmp_path, encoding):
    row = "10: 0f 30 XX XX XX XX XX XX XX XX XX XX XX XX 61 62    ?0XXXXXXXXXXXXab\r\n"
    assert read(tmp_path, row, encoding) == {0x10: 0x0F, 0x11: 0x30, 0x1E: 0x61, 0x1F: 0x62}


def test_a_range_is_read_by_its_columns(tmp_path):
    rows = f"10: {'   ' * 14}61 62    {' ' * 14}ab\n20: 63 {'   ' * 15}   c\n"
    assert read(tmp_path, rows) == {0x1E: 0x61, 0x1F: 0x62, 0x20: 0x63}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("10: 61 62 ab\n", "line 3: it is not a row of 16 bytes"),
        ("00: 0001 0000 0000 0000 0000 0000 0000 0000\n", "byte mode"),
        (f"00:{' XX' * 16}\n", "the chip did not answer"),
        (f"00:{' 00' * 16}\n" * 2, "line 4: row 00 is there twice"),
        ("", "not an i2cdump table"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, rows)
