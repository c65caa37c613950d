"""The product as a user gets it: installed somewhere else, and run from somewhere else again."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from support import ROOT, output_of, tool

LAYERS = ["harness", "devices", "buses", "regmaps", "emulator"]


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    copy = tmp_path_factory.mktemp("sources")
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    for layer in LAYERS:
        shutil.copytree(ROOT / layer, copy / layer, ignore=shutil.ignore_patterns("__pycache__"))
    return copy


@pytest.fixture(scope="module")
def wheel(sources, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    output_of(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, sources)
    return next(folder.glob("*.whl"))


def install(what, folder):
    """A new environment that borrows this one's libraries, but not its ledemu. Returns its `bin`."""
    venv.create(folder, symlinks=True)
    packages = next(folder.glob("lib/python*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    pip = [
        folder / "bin" / "python",
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
    ]
    output_of(*pip, "--ignore-installed", what, cwd=folder)
    where = output_of(
        folder / "bin" / "python", "-c", "import ledemu.buses as b; print(b.__file__)", cwd=folder
    )
    assert Path(where.strip()).is_relative_to(folder)
    return folder / "bin"


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    return install(wheel, tmp_path_factory.mktemp("installed"))


def test_wheel_holds_every_source_and_only_under_ledemu(wheel, sources):
    names = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    files = [file for layer in LAYERS for file in (sources / layer).rglob("*") if file.is_file()]
    assert names == {f"ledemu/{file.relative_to(sources)}" for file in files}


def test_bench_runs_from_a_wheel_and_compiles_only_once(installed, tmp_path):
    bench = shutil.copy(ROOT / "examples" / "benches" / "open_string.toml", tmp_path)
    command = [installed / "ledemu", "run", bench, "--json", "result.json"]
    output_of(*command, cwd=tmp_path)
    again = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "compiling" not in again.stderr
    assert json.loads((tmp_path / "result.json").read_text())["passed"] is True
    assert not list(installed.parent.rglob("*.nbi")), "the install may be read-only"


def test_command_line_works_from_a_git_url(sources, tmp_path):
    git = [tool("git", "git"), "-c", "user.name=test", "-c", "user.email=test@localhost"]
    repository = shutil.copytree(sources, tmp_path / "repository", ignore=shutil.ignore_patterns("build"))
    for step in (["init"], ["add", "."], ["commit", "-m", "Everything"]):
        output_of(*git, *step, cwd=repository)
    scripts = install(f"git+{repository.as_uri()}", tmp_path / "installed")
    assert "MP3313_BRTMD_MASK" in output_of(
        scripts / "ledemu", "regmap", "MP3313", "--format", "c", cwd=tmp_path
    )
