from ledemu.regmaps.export import c_header
from ledemu.regmaps.my9262 import COMMAND, MAP
from support import output_of, tool


def test_the_command_word_is_laid_out_as_in_the_datasheet():
    bits = {field.name: field.bits for field in COMMAND.fields}
    assert list(bits.values()) == ["15", "12", "11", "10", "9", "8:4", "1"]
    assert (COMMAND.reset, COMMAND.reserved_mask) == (0x02B0, 0x600D)
    assert COMMAND.encode(COUNTER_RESET=1, SYNC="manual", DA=31) == 0x0FF0


def test_a_c_driver_can_build_a_command_from_the_header(tmp_path):
    (tmp_path / "my9262.h").write_text(c_header(MAP))
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "my9262.h"\n'
        'int main(void) { printf("%X %u", MY9262_REG_COMMAND_RESET | MY9262_PREP(MODE, MY9262_MODE_MODE1),'
        " MY9262_CLOCKS_ENABLE_WRITE); return 0; }\n"
    )
    output_of(tool("gcc", "gcc"), "-Wall", "-Werror", "main.c", "-o", "main", cwd=tmp_path)
    assert output_of(tmp_path / "main") == "82B0 14"
