import os
from pathlib import Path

import pytest

from ledemu.harness.cosim import Design, verilator
from support import output_of

USER = """
module user(output logic [15:0] word);
  import mp3313_pkg::*;
  import my9262_pkg::*;
  mp3313_boost_control_t boost;
  my9262_command_t command;
  initial begin
    boost = MP3313_REG_BOOST_CONTROL_RESET;
    boost.OVP = MP3313_OVP_23V;
    command = MY9262_REG_COMMAND_RESET;
    command.SLEEP = 1'b1;
    word = command | MY9262_MODE_MASK;
    $display("%h %h %h %h %0d", MP3313_I2C_ADDRESS_A0_HIGH, MP3313_REG_BOOST_CONTROL,
             boost, word, MY9262_DA_SHIFT);
  end
endmodule
"""


@pytest.fixture
def sources(ledemu):
    for part in ("MP3313", "MY9262"):
        assert ledemu("regmap", part, "--format", "sv", "-o", f"{part.lower()}_pkg.sv").status == 0
    Path("user.sv").write_text(USER)
    return ["mp3313_pkg.sv", "my9262_pkg.sv", "user.sv"]


def test_slang_accepts_it(sources):
    assert [port.name for port in Design(sources).ports] == ["word"]


def test_icarus_finds_the_datasheets_numbers_in_it(sources, icarus):
    output_of("iverilog", "-g2012", *sources)
    assert output_of("vvp", "a.out").split() == ["37", "13", "67", "82b2", "4"]


def test_verilator_has_not_even_a_warning(sources):
    output_of(verilator.program(), "--lint-only", "-Wall", *sources, env=os.environ | verilator.environment())
