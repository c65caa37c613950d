"""`@pytest.mark.corners("min", "max", seeds=20)`."""

from collections.abc import Iterable

import pytest

from ...emulator.errors import InputError, located
from ...emulator.parameters import Corner, check_corner
from ...emulator.units import whole

FIXTURE = "_ledemu_corner"
_MOST_SEEDS = 1_000_000


def parametrize(metafunc: pytest.Metafunc, marker: pytest.Mark) -> None:
    if FIXTURE not in metafunc.fixturenames:
        if marker not in metafunc.definition.own_markers:
            return  # a whole module is marked, and this test has no board
        pytest.fail(
            f"{metafunc.definition.name}: `corners` needs ledemu's `board` or `corner` fixture", False
        )
    try:
        corners = _corners(marker, metafunc.config.getoption("ledemu_seeds"))
    except InputError as error:
        raise pytest.fail.Exception(f"{metafunc.definition.name}: corners: {error}", pytrace=False) from None
    ids = [f"seed{corner}" if isinstance(corner, int) else corner for corner in corners]
    metafunc.parametrize(FIXTURE, corners, ids=ids, indirect=True)


def _corners(marker: pytest.Mark, count: int | None) -> list[Corner]:
    if stray := marker.kwargs.keys() - {"seeds"}:
        raise InputError(f"it takes `seeds`, and no `{min(stray)}`")
    seeds = marker.kwargs.get("seeds", 0) if count is None else count
    with located("seeds"):
        if isinstance(seeds, Iterable) and not isinstance(seeds, str):
            seeds = [whole(seed, 0, 1 << 63) for seed in seeds]
        else:
            seeds = range(whole(seeds, 0, _MOST_SEEDS))
    named = map(check_corner, flattened(marker.args) or ("min", "typ", "max"))
    return list(dict.fromkeys([*named, *seeds]))


def flattened(arguments: Iterable[Corner | list[Corner]]) -> list[Corner]:
    """A marker's arguments, whether they are given one by one or as a list."""
    return [item for given in arguments for item in (given if isinstance(given, list | tuple) else [given])]
