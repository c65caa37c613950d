"""The one exception for unusable input, and the wording that goes with it."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cause."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def unknown(what: str, name: object, choices: Iterable[object]) -> InputError:
    """The error for a name that is not among `choices`, with the nearest one that is."""
    by_lower_case = {str(choice).lower(): str(choice) for choice in choices}
    names = list(by_lower_case.values())
    message = f"unknown {what} {name!r}."
    for nearest in difflib.get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.5):
        message += f" Did you mean {by_lower_case[nearest]!r}?"
    listed = ", ".join(names if len(names) <= 24 else [*names[:20], "…", names[-1]])
    return InputError(f"{message} Choose from: {listed}." if names else f"{message} There are none.")


def one_of(what: str, name: str, choices: Iterable[str]) -> str:
    """The choice that `name` spells, in any letter case."""
    choices = list(choices)
    if name in choices:
        return name
    for choice in choices:
        if choice.lower() == str(name).strip().lower():
            return choice
    raise unknown(what, name, choices)
