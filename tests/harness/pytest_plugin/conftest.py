import json
import os
import subprocess
import sys
import textwrap
from types import SimpleNamespace

import pytest

# Lists each test's reports as the suite's own process gets them.
LISTER = """
import json

def pytest_runtest_logreport(report):
    name = report.nodeid.partition("::")[2]
    entry = name, report.when, report.outcome, report.longreprtext, dict(report.sections)
    with open("reports.jsonl", "a") as file:
        print(json.dumps(entry), file=file)
"""


@pytest.fixture(scope="session")
def run_suite():
    """Runs pytest in a process of its own, on `source` saved in `folder`."""

    def run(folder, source, *arguments, **environment):
        (folder / "test_it.py").write_text(textwrap.dedent(source))
        (folder / "conftest.py").write_text(LISTER)
        (folder / "reports.jsonl").write_text("")
        done = subprocess.run(
            [sys.executable, "-m", "pytest", "--strict-markers", "-p", "no:hypothesispytest", *arguments],
            cwd=folder,
            env=os.environ | {"COLUMNS": "2000"} | environment,
            capture_output=True,
            text=True,
            timeout=300,
        )
        tests = {}
        for line in (folder / "reports.jsonl").read_text().splitlines():
            name, when, outcome, text, sections = json.loads(line)
            if outcome != "passed" or (when == "call" and name not in tests):
                files = {
                    path.name: path
                    for path in map(folder.joinpath, sections.get("ledemu files", "").split("\n"))
                }
                outcome = "error" if outcome == "failed" and when != "call" else outcome
                tests[name] = SimpleNamespace(outcome=outcome, text=text, sections=sections, files=files)
        return SimpleNamespace(
            status=done.returncode, out=done.stdout, err=done.stderr, tests=tests, folder=folder
        )

    return run
