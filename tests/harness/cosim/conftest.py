import pytest

from ledemu.harness.cosim import verilator
from support import tool


@pytest.fixture(params=["icarus", "verilator"])
def simulator(request):
    tool(*{"icarus": ("iverilog", "iverilog"), "verilator": ("g++", "g++")}[request.param])
    return request.param


@pytest.fixture
def icarus():
    tool("iverilog", "iverilog")
    return "icarus"


@pytest.fixture(autouse=True)
def _quick_builds(monkeypatch):
    """These runs are short, and optimising would cost more than it saves."""
    monkeypatch.setenv(verilator.OPTIMISATION, "-O0")
