import csv

import pytest
from recordings import TRAFFIC, frame_table, packet_list, transfers_of

from ledemu.emulator.errors import InputError
from ledemu.harness.captures import open_capture
from support import real_capture


@pytest.fixture
def export(tmp_path):
    def write(text, **options):
        (tmp_path / "export").write_text(text)
        return open_capture(tmp_path / "export", **options)

    return write


def as_ascii(value):
    return {44: "COMMA", 32: "' '", 34: '""""'}.get(value) or (
        chr(value) if 32 < value < 127 else f"'{value}'"
    )


RADIXES = {
    "decimal": str,
    "binary": lambda value: f"0b  {value >> 4:04b}  {value & 15:04b}",
    "ASCII": as_ascii,
    "ASCII and hex": lambda value: f"{as_ascii(value)} (0x{value:02X})".replace('""""', "?"),
}


@pytest.mark.parametrize("writer", [frame_table, packet_list])
@pytest.mark.parametrize("radix", RADIXES)
def test_every_byte_in_every_radix(export, writer, radix):
    traffic = [(0x36, False, True, list(range(256)))]
    assert transfers_of(export(writer(traffic, RADIXES[radix]))) == traffic


def test_digits_that_may_be_characters_are_refused(export):
    with pytest.raises(InputError, match=r"may be decimal or ASCII. Export it in hexadecimal"):
        export(packet_list([(0x36, False, True, [0x31])], as_ascii))


def test_pauses_separate_transfers_when_every_packet_is_number_0(export):
    capture = export(packet_list(numbered=False))
    assert transfers_of(capture) == TRAFFIC
    assert "a pause of over 180 µs" in capture.notes[0]


def test_8_bit_addresses_are_recognised_by_their_direction_bit(export):
    traffic = [transfer for transfer in TRAFFIC if transfer[0] == 0x36]
    assert transfers_of(export(packet_list(traffic, bits=8))) == traffic


def test_the_chips_address_settles_a_list_of_writes(export):
    for bits in (7, 8):
        assert transfers_of(export(packet_list(TRAFFIC[:2], bits=bits), addresses=[0x36])) == TRAFFIC[:2]


def test_a_driver_that_uses_the_8_bit_address_is_not_corrected(export):
    traffic = [(0x6C, False, False, [])]
    assert transfers_of(export(packet_list(traffic), addresses=[0x36])) == traffic


def test_a_table_may_begin_mid_transfer_and_hold_other_analysers(export):
    header, *rows = frame_table().split("\n")
    serial = '"Async Serial","data",0.0,8e-05,,,,0x41'
    assert transfers_of(export("\n".join([header, rows[2], serial, *rows[3:]]))) == TRAFFIC[1:]


def test_a_glitch_between_starts_is_no_transfer(export):
    header, *rows = frame_table().split("\n")
    glitch = [f'"I2C","{kind}",0.000{k + 1},2e-08,,,,' for k, kind in enumerate(["start", "start", "stop"])]
    assert transfers_of(export("\n".join([header, *glitch, *rows]))) == TRAFFIC


@pytest.mark.public_captures
def test_a_real_table_gives_every_address_and_byte():
    path = real_capture("saleae/logic2_i2c_table.csv")
    expected = []
    for row in csv.DictReader(path.read_text().splitlines()):
        if row["type"] == "address":
            expected.append((int(row["address"], 16), row["read"] == "true", row["ack"] == "true", []))
        elif row["type"] == "data":
            expected[-1][3].append(int(row["data"], 16))
    assert len(expected) == 514 and transfers_of(path) == expected


@pytest.mark.parametrize(
    ("good", "bad", "message"),
    [
        ("0x11", "0x111", "line 4: '0x111' is not a byte"),
        ("0x11", "", "is hexadecimal, but an empty cell is not"),
        ("0x11", "11", "is hexadecimal, but '11' is not"),
        ('"stop"', '"stop."', r"line 6: its type, 'stop\.', is not"),
        (',"data"\n', ',"value"\n', "no column called 'data'"),
        ('"address"', '"mosi"', "not of I2C or not with all its columns"),
    ],
)
def test_a_damaged_cell_is_refused(export, good, bad, message):
    with pytest.raises(InputError, match=message):
        transfers_of(export(frame_table().replace(good, bad, 1)))


def test_a_quotation_mark_in_ascii_need_not_be_quoted(export):
    traffic = [(0x36, False, True, [0x19, 0x22])]
    assert transfers_of(export(packet_list(traffic, as_ascii).replace('""""', '"'))) == traffic
