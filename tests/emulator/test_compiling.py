import os
import subprocess
import sys
import textwrap

from support import ROOT

ENTRY = """
    from callee import answer
    from ledemu.emulator.kernel import entry
    from ledemu.emulator.state import Struct, address_of

    class State(Struct):
        value: int

    @entry("the example")
    def serve(s: State, n: int) -> int:
        return answer() + n

    state = State()
    print(serve.run(address_of(state), 1))
"""
CALLEE = "from ledemu.emulator.kernel import kernel\n\n@kernel\ndef answer():\n    return {}\n"


def python(folder, *arguments, **environment):
    done = subprocess.run(
        [sys.executable, "-B", *arguments],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def test_compile_is_announced_cached_and_redone_when_a_callee_changes(tmp_path):
    (tmp_path / "main.py").write_text(textwrap.dedent(ENTRY))
    runs = []
    for answer in (41, 41, 98):
        (tmp_path / "callee.py").write_text(CALLEE.format(answer))
        done = python(tmp_path, "main.py", LEDEMU_CACHE_DIR=str(tmp_path / "cache"))
        runs.append((done.stdout, "compiling the example" in done.stderr))
    assert runs == [("42\n", True), ("42\n", False), ("99\n", True)]


def test_it_runs_with_nowhere_to_cache(tmp_path):
    (tmp_path / "main.py").write_text(textwrap.dedent(ENTRY))
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    done = python(tmp_path, "main.py", LEDEMU_CACHE_DIR=str(tmp_path / "main.py" / "cache"))
    assert done.stdout == "2\n" and "LEDEMU_CACHE_DIR" in done.stderr


def test_a_subset_passes_with_no_compiler():
    tests = [
        "tests/buses/test_pwm_source.py",
        "tests/devices/mp3313/test_registers.py",
        "tests/devices/mp3313/test_protections.py",
    ]
    subset = "steady_pwm or reset_value or marking_an_open_string_off_restores_regulation and 2047"
    done = python(
        ROOT, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-k", subset, *tests, NUMBA_DISABLE_JIT="1"
    )
    assert "3 passed" in done.stdout
