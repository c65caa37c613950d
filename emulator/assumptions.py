"""What a model does where its datasheet is silent, and how to tell that a run relied on it."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Assumption:
    """`when` lists signs, any of which means that the run relied on this; with none, every run does.

    A sign is the kind of an event, the id of a rule that was broken, `NAME=VALUE` for a value that a register
    field or an observable had, a field's name if it left its reset value, a pin's name if it pulsed, `lit`
    or `multi-byte`. `figures` are the assumed parameters that matter only then.
    """

    text: str
    when: str = ""
    figures: str = ""
    grade: Literal["assumed", "related"] = "assumed"
