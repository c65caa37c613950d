"""/dev/i2c-N under `ledemu exec`. The limits and errno values are those of Linux's i2c-dev."""

import errno
import sys
import textwrap

import pytest

from ledemu.harness.captures import read_i2cdump
from support import ROOT

EXAMPLE = ROOT / "examples" / "firmware" / "linux"
pytestmark = pytest.mark.usefixtures("i2c_tools")

PRELUDE = """
import ctypes, errno, fcntl, os
from smbus2 import SMBus, i2c_msg
def error(call, *arguments):
    try:
        call(*arguments)
    except OSError as failure:
        return errno.errorcode[failure.errno]
"""


@pytest.fixture
def python(ledemu):
    def run(code, options="--part MP3313"):
        done = ledemu(f"exec {options} --", sys.executable, "-c", PRELUDE + textwrap.dedent(code))
        assert "the program" not in done.failures, done.err
        return done

    return run


def wire(done):
    return [(t["address"], "r" if t["read"] else "w", bytes(t["data"]).hex()) for t in done.json["i2c"]]


def test_stdout_is_the_programs_alone(ledemu):
    done = ledemu("exec --part MP3313 -- i2cget -y 1 0x36 0x00")
    assert (done.status, done.out, done.rules) == (0, "0x01\n", [])
    assert wire(done) == [(0x36, "w", "00"), (0x36, "r", "01")]
    assert "PASSED" in done.err


def test_i2c_tools_share_one_board(ledemu):
    script = """i2cdetect -l; i2cdetect -y 1; i2cset -y 1 0x36 0x19 0x80; i2cdump -y -r 0x10-0x1f 1 0x36 b
                i2ctransfer -y 1 w1@0x36 0x12 r2; env -i /usr/sbin/i2cget -y 1 0x36 0x18 w"""
    done = ledemu("exec --part MP3313 -- sh -ec", script)
    assert (done.status, done.rules) == (0, [])
    assert done.out.startswith("i2c-1\ti2c")
    assert "30: -- -- -- -- -- -- 36 --" in done.out and done.out.count("--") == 111
    assert "10: 0f 30 73 6f 28 00 00 50 07 80 00 00 00 00 43 00" in done.out
    assert done.out.endswith("0x73 0x6f\n0x8007\n")


@pytest.mark.parametrize("span", ["", "-r 0x13-0x19"])
def test_what_i2cdump_prints_can_be_read_back(span, ledemu, tmp_path):
    done = ledemu("exec --part MP3313 -- sh -ec", f"i2cset -y 1 0x36 0x19 0x41; i2cdump -y {span} 1 0x36 b")
    (tmp_path / "dump.txt").write_text(done.out)
    registers = read_i2cdump(tmp_path / "dump.txt")
    assert (len(registers), registers[0x13], registers[0x19]) == (7 if span else 256, 0x6F, 0x41)


def test_every_smbus_call_has_its_form_on_the_wire(python):
    done = python("""
        bus = SMBus(1)
        bus.write_quick(0x36)
        bus.write_byte(0x36, 0x12)
        assert bus.read_byte(0x36) == 0x73
        bus.write_word_data(0x36, 0x18, 0x4003)
        assert bus.read_word_data(0x36, 0x18) == 0x4003
        bus.write_i2c_block_data(0x36, 0x18, [2, 0x41])
        assert bus.read_i2c_block_data(0x36, 0x12, 3) == [0x73, 0x6F, 0x28]
        assert bus.read_block_data(0x36, 0x18) == [0x41, 0]
        bus.write_block_data(0x36, 0x18, [0x42])
        assert bus.process_call(0x36, 0x15, 0) == 0x0150
        assert error(bus.read_block_data, 0x36, 0x12) == "EPROTO"
    """)
    assert [f"{way} {data}" for _, way, data in wire(done)] == [
        *("w ", "w 12", "r 73", "w 180340", "w 18", "r 0340", "w 180241", "w 12", "r 736f28"),
        *("w 18", "r 024100", "w 180142", "w 150000", "r 5001", "w 12", "r 736f"),
    ]


def test_packet_error_codes_are_sent_and_checked(python):
    done = python("""
        bus = SMBus(1)
        bus.pec = 1
        bus.write_byte_data(0x36, 0x18, 5)
        assert error(bus.read_byte_data, 0x36, 0x00) == "EBADMSG"
    """)
    remainder = int.from_bytes(bytes([0x6C, *done.json["i2c"][0]["data"]]))
    while remainder >> 8:  # long division by x⁸ + x² + x + 1
        remainder ^= 0x107 << remainder.bit_length() - 9
    assert (len(done.json["i2c"][0]["data"]), remainder) == (3, 0)


def test_periphery_and_plain_files(python):
    done = python("""
        import stat
        from periphery import I2C
        messages = [I2C.Message([0x13]), I2C.Message([0], read=True)]
        I2C("/dev/i2c-1").transfer(0x36, messages)
        assert messages[1].data == [0x6F]
        assert stat.S_ISCHR(os.stat("/dev/i2c-1").st_mode) and not os.path.exists("/dev/i2c-2")
        with open("/dev/i2c-1", "r+b", buffering=0) as file:
            fcntl.ioctl(os.dup(file.fileno()), 0x0703, 0x36)
            if not os.fork():
                os._exit(file.write(b"\\x14") - 1)
            assert os.wait()[1] == 0 and file.read(1) == b"\\x28"
        assert error(os.write, os.open("/dev/i2c-1", os.O_RDONLY), b"x") == "EBADF"
    """)
    assert len(wire(done)) == 4


def test_the_kernels_limits(python):
    done = python("""
        bus = SMBus(1)
        assert bus.funcs == 0x0FFF8009
        assert error(fcntl.ioctl, bus.fd, 0x0703, 0x80) == "EINVAL"
        assert error(fcntl.ioctl, bus.fd, 0x07FF, 0) == "ENOTTY"
        assert error(fcntl.ioctl, bus.fd, 0x0707, 0) == "EFAULT"
        assert error(os.lseek, bus.fd, 0, 0) == "ESPIPE"
        assert error(os.write, bus.fd, b"x") == "ENXIO"  # address 0, until one is set
        assert error(bus.i2c_rdwr) == "EINVAL"
        assert error(bus.i2c_rdwr, *[i2c_msg.read(0x36, 1)] * 43) == "EINVAL"
        assert error(bus.i2c_rdwr, i2c_msg.read(0x36, 8193)) == "EINVAL"
        bus.i2c_rdwr(*[i2c_msg.read(0x36, 1)] * 42)
        fcntl.ioctl(bus.fd, 0x0703, 0x36)
        assert len(os.read(bus.fd, 10_000)) == 8192
        from smbus2.smbus2 import i2c_smbus_ioctl_data as Call
        for direction, size, length in (2, 2, 0), (0, 9, 0), (0, 5, 33), (1, 8, 33):
            call = Call.create(direction, 0x18, size)
            call.data.contents.block[0] = length
            assert error(fcntl.ioctl, bus.fd, 0x0720, call) == "EINVAL"
    """)
    assert len(wire(done)) == 1 + 42 + 1


@pytest.mark.parametrize(
    ("option", "expected"),
    [
        ("", "EIO ENXIO"),
        ("--nack-errno eremoteio", "EREMOTEIO EREMOTEIO"),
        (f"--nack-errno {errno.EIO}", "EIO EIO"),
    ],
)
def test_the_errno_of_a_nack_can_be_chosen(python, bench, option, expected):
    bench("steps = [{ bus_fault = { nack = 2 } }]")
    code = "print(error(SMBus(1).write_byte, 0x36, 0), error(SMBus(1).read_byte, 0x50))"
    assert python(code, f"--bench bench.toml {option}").out.strip() == expected


@pytest.mark.parametrize(("line", "expected"), [("SDA", "EBUSY"), ("SCL", "ETIMEDOUT")])
def test_a_stuck_bus_is_an_error_and_then_recovers(python, bench, line, expected):
    bench(f'steps = [{{ bus_fault = {{ hold = "{line}", for = "1s" }} }}]')
    code = """
        import time
        print(error(SMBus(1).read_byte, 0x36))
        time.sleep(1)
        print(SMBus(1).read_byte_data(0x36, 0))
    """
    assert python(code, "--bench bench.toml").out.split() == [expected, "1"]


def test_stdio_and_fortified_builds(ledemu, compiled):
    source = r"""
        #include <fcntl.h>
        #include <stdio.h>
        #include <sys/ioctl.h>
        #include <unistd.h>
        int main(int count, char **arguments) {
            FILE *stream = fopen("/dev/i2c-1", "w");
            const int fd = open("/dev/i2c-1", count + 1);
            unsigned char bytes[4];
            ioctl(fileno(stream), 0x0703, 0x36), ioctl(fd, 0x0703, 0x36);
            fputc(0x12, stream), fclose(stream);
            return read(fd, bytes, count) != 1 || bytes[0] != 0x73;
        }"""
    program = compiled(source, flags=["-O2", "-D_FORTIFY_SOURCE=2", "-D_FILE_OFFSET_BITS=64"])
    assert wire(ledemu("exec --part MP3313 --", program)) == [(0x36, "w", "12"), (0x36, "r", "73")]


def test_another_bus_is_absent_and_the_report_says_how_to_renumber(ledemu):
    done = ledemu("exec --part MP3313 -- i2cget -y 3 0x36 0")
    assert done.status == 1 and "No such file" in done.err and "--bus 3" in done.notes
    assert ledemu("exec --part MP3313 --bus 3 -- i2cget -y 3 0x36 0").out == "0x01\n"


def test_the_example_sees_a_string_open_and_its_mistake_is_caught(ledemu, compiled):
    line = f"exec --bench '{EXAMPLE / 'bench.toml'}' --strict --"
    good = ledemu(line, compiled(EXAMPLE / "backlightd.c"))
    assert good.status == 0 and good.out in [f"after {n} s: fault flags 0x11\n" for n in (35, 36)]
    bad = ledemu(line, compiled(EXAMPLE / "backlightd.c", flags=["-DMISTAKE"]))
    assert (bad.status, bad.rules) == (1, ["mp3313.brightness-ignored"]) and "half brightness" in bad.failures
