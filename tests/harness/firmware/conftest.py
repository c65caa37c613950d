import json
import shlex
from types import SimpleNamespace

import pytest

from ledemu.harness.cli import main
from ledemu.harness.firmware.build import compiler_flags
from support import output_of, tool


@pytest.fixture
def ledemu(capfd, tmp_path, monkeypatch):
    """Runs a verb in this process, in an empty folder. `out` and `err` have what its children wrote too."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        verb, *arguments = shlex.split(line)
        report = tmp_path / "report.json"
        report.unlink(missing_ok=True)
        limits = [] if "--timeout" in arguments else ["--timeout", "2min"]
        capfd.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main(
                [
                    verb,
                    *([] if verb == "cflags" else ["--json", str(report), *limits]),
                    *arguments,
                    *map(str, more),
                ]
            )
        out, err = capfd.readouterr()
        result = json.loads(report.read_text()) if report.exists() else {}
        return SimpleNamespace(
            status=stopped.value.code,
            out=out,
            err="".join(line for line in err.splitlines(True) if "compiling" not in line),
            json=result,
            rules=[finding["rule"] for finding in result.get("findings", ())],
            failures=" ".join(
                f"{c['name']}: {c['message']}" for c in result.get("checks", ()) if not c["passed"]
            ),
            notes=" ".join(result.get("notes", ())),
            light=result["devices"][0]["mean_current"] if result else None,
        )

    return run


@pytest.fixture
def compiled(tmp_path):
    """Builds C or C++, given as text or as files, for this computer."""

    def build(*sources, flags=(), client=False, arduino=False, cxx=False, name="program"):
        cxx |= arduino
        if isinstance(sources[0], str):
            (tmp_path / f"{name}.c").write_text(sources[0])
            sources = [tmp_path / f"{name}.c"]
        compiler = [tool("g++", "g++"), "-x", "c++"] if cxx else [tool("gcc", "gcc")]
        ours = compiler_flags(arduino) if client or arduino else []
        output_of(*compiler, "-Wall", "-Werror", *sources, *ours, *flags, "-o", tmp_path / name)
        return tmp_path / name

    return build


@pytest.fixture
def bench(tmp_path):
    """Writes bench.toml: `text`, and then a chip."""

    def write(text="", part="MP3313", levels="EN = 1\nPWM = 1"):
        (tmp_path / "bench.toml").write_text(f'{text}\n[levels]\n{levels}\n[devices.chip]\npart = "{part}"\n')

    return write


@pytest.fixture
def i2c_tools(monkeypatch):
    monkeypatch.setenv("PATH", "/usr/sbin", prepend=":")
    tool("i2cget", "i2c-tools")
