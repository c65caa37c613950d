import json
from types import SimpleNamespace

import pytest
from recordings import samples, write_session

from ledemu.harness.cli import main


@pytest.fixture
def ledemu(capsys, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder. Running verbs get `--json` added."""
    monkeypatch.chdir(tmp_path)

    def run(verb, *arguments):
        report = tmp_path / "report.json"
        report.unlink(missing_ok=True)
        with pytest.raises(SystemExit) as stopped:
            main(
                [verb, *(["--json", str(report)] if verb in ("run", "replay") else []), *map(str, arguments)]
            )
        out, err = capsys.readouterr()
        errors = "".join(line for line in err.splitlines(True) if "compiling" not in line)
        result = json.loads(report.read_text()) if report.exists() else None
        return SimpleNamespace(status=stopped.value.code, out=out, err=errors, json=result)

    return run


@pytest.fixture
def replay(ledemu):
    """`ledemu replay`: its JSON with what it printed, or the message if it refused the input."""

    def run(*arguments):
        done = ledemu("replay", *arguments)
        return done.err if done.status == 2 else done.json | {"printed": done.out}

    return run


@pytest.fixture
def session(tmp_path):
    """Writes I2C traffic as a sigrok session."""
    return lambda *traffic: write_session(tmp_path / "a.sr", samples(traffic))
