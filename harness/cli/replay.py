from pathlib import Path
from typing import Annotated

import typer

from .options import BenchOption, Common, PartOption, assignments, running


@running
def replay(
    common: Common,
    capture: Annotated[Path, typer.Argument(metavar="CAPTURE", show_default=False)],
    part: PartOption = None,
    bench: BenchOption = None,
    map: Annotated[
        list[str] | None, typer.Option(metavar="PIN=CHANNEL", help="Where a pin is in the capture.")
    ] = None,
    sample_rate: Annotated[
        str | None, typer.Option(metavar="RATE", help="For a capture that does not say, such as 4MHz.")
    ] = None,
) -> None:
    """Play a logic-analyser capture or a simulator's dump into the emulated chips."""
    from .. import replay as player
    from ..captures import open_capture

    common.protect(capture)
    mapping = assignments("--map", map)
    recording = open_capture(capture, sample_rate=sample_rate)
    board = common.bench(bench, part)
    channels = player.choose_channels(board, recording, mapping)
    board.title = f"{capture.name} on {board.title}"
    with common.session(board) as session:
        player.replay(session, recording, channels)
