import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledemu.regmaps.export import c_header, markdown
from ledemu.regmaps.mp3313 import MAP
from support import output_of, tool

TABLE_3 = {
    0x00: "DEV_ID 7:4, REV_ID 3:0",
    0x01: "SRST 0",
    0x10: "CH3EN 3, CH2EN 2, CH1EN 1, EN 0",
    0x11: "MAPMD 7, BRTMD 6:4, SLPEN 3, TSLP 2:0",
    0x12: "PWMSR 7:6, PWM_P 5, HYS 4:2, FILTER 1:0",
    0x13: "FS_SHFT 6, FS 5, L_MIN 4, OVP 3:2, CL 1:0",
    0x14: "FL_CL 7, IFL 6:0",
    0x15: "FS_AUTOH 7:0",
    0x16: "FS_AUTOL 7:0",
    0x17: "FL_T 7:4, FL_EN 0",
    0x18: "BRT_LSB 2:0",
    0x19: "BRT_MSB 7:0",
    0x1E: "S_TH 7:6, SLP_MD 5:4, OVP_MD 3:2, OTP_SD 1, OCP_SD 0",
    0x1F: "FT_UVP 5, FT_OLP 4, FT_SLP 3, FT_OTP 2, FT_OCP 1, FT_OVP 0",
}
PROGRAM = """
#include <stdio.h>
#include "regs.h"
#include "regs.h"
int main(void) {
    unsigned word = MP3313_PREP(BRTMD, MP3313_BRTMD_PWM_ONLY) | MP3313_PREP(TSLP, MP3313_TSLP_1MS);
    printf("%02X %02X ", MP3313_REG_BRIGHTNESS_CONTROL, word | MP3313_SLPEN_MASK);
    printf("%02X %u", MP3313_REG_FAULT_CONTROL_RESET, MP3313_GET(OVP, 0x6B));
    return 0;
}
"""


def test_fields_are_where_table_3_has_them():
    assert {r.address: ", ".join(f"{field.name} {field.bits}" for field in r.fields) for r in MAP} == TABLE_3


@given(st.sampled_from(list(MAP)), st.integers(0, 255))
def test_decoding_and_encoding_lose_only_reserved_bits(register, word):
    assert register.encode(**register.decode(word)) == word & ~register.reserved_mask


def test_encoding_by_name():
    assert MAP["BOOST_CONTROL"].encode(OVP="23V", FS="500kHz") == 0x47
    with pytest.raises(ValueError, match="Did you mean 'pwm_only'"):
        MAP["BRIGHTNESS_CONTROL"].encode(BRTMD="pwm")


def test_c_header_compiles_and_gives_the_datasheets_numbers(tmp_path):
    (tmp_path / "regs.h").write_text(c_header(MAP))
    (tmp_path / "main.c").write_text(PROGRAM)
    output_of(
        tool("gcc", "gcc"), "-std=c89", "-pedantic", "-Wall", "-Wextra", "-Werror", "main.c", cwd=tmp_path
    )
    assert output_of(tmp_path / "a.out") == "11 1B 43 2"


def test_markdown_has_a_row_for_each_field():
    assert (
        "| 3:2 | OVP | read/write | 3 | Over-voltage threshold. | 0 `17V`, 1 `23V`, 2 `30V`, 3 `38V` |"
        in markdown(MAP)
    )
