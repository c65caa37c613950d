"""The six instructions, which act as LAT falls, and the mistakes that a driver can make with them."""

from ...buses.shift.target import WORD, change_output, last_bit, load_word, read_word
from ...emulator.kernel import inline, kernel
from ...emulator.port import emit, report
from ...emulator.state import items
from ...emulator.time import NEVER
from ...regmaps import my9262 as regmap
from . import rules
from .display import catch_up, nominal_current, reconfigure, schedule_swaps
from .generator import OUTPUTS
from .state import COUNTER_RESET, MODE_1, SLEEP, Chain, Chip, Loading

_RESERVED = regmap.COMMAND.reserved_mask
_ROUNDING = 1 + 1e-9  # a current that is right at its limit passes
_PAUSE = 4  # a gap between latches that is this many times the shortest is a pause


@inline
def latches_in_frame(command: int) -> int:
    return 16 if command & MODE_1 else 15


@kernel
def check_length(s: Chain, now: int) -> None:
    clocks, needed = s.target.receiver.word_clocks, s.word_length
    if clocks < needed or (clocks % WORD and not s.loading.reading):
        report(s.port, rules.WORD_LENGTH, now, 0, clocks, needed)
    elif needed < clocks != s.longest_word and not s.loading.reading:
        report(s.port, rules.SURPLUS_WORDS, now, 0, clocks, needed)


@inline
def too_much_current(s: Chain, command: int) -> bool:
    return nominal_current(s, command) > s.max_current * _ROUNDING


@kernel
def check_current(s: Chain, command: int, now: int) -> bool:
    """True if it passed."""
    if not too_much_current(s, command):
        return True
    report(s.port, rules.OVER_CURRENT, now, 0, nominal_current(s, command), s.max_current)
    s.over_current = True
    return False


@kernel
def check_latches(s: Chain, needed: int, now: int) -> bool:
    """True if it passed. A surplus that all came before a command or a pause is an unfinished frame."""
    loading = s.loading
    surplus = loading.latches - needed
    paused = loading.longest_gap > _PAUSE * loading.shortest_gap
    if surplus < 0:
        report(s.port, rules.TOO_FEW_LATCHES, now, 0, loading.latches, needed)
    elif surplus > 0 and (surplus == loading.before_command or (paused and surplus == loading.before_gap)):
        report(s.port, rules.RESTARTED, now, 0, loading.latches, needed)
    elif surplus > 0:
        report(s.port, rules.TOO_MANY_LATCHES, now, 0, loading.latches, needed)
    return surplus == 0


@inline
def count_latch(loading: Loading, now: int) -> None:
    gap = now - loading.last_latch
    if loading.latches == 0:
        loading.shortest_gap, loading.longest_gap = NEVER // _PAUSE, 0
    else:
        loading.shortest_gap = min(loading.shortest_gap, gap)
        if gap > loading.longest_gap:
            loading.longest_gap, loading.before_gap = gap, loading.latches
    loading.latches, loading.last_latch, loading.underway = loading.latches + 1, now, True


@kernel
def data_latch(s: Chain, now: int) -> None:
    check_length(s, now)
    chips, output = items(s.chips, Chip), OUTPUTS - 1 - s.loading.latches % OUTPUTS
    for number in range(len(chips)):
        chips[number].temporary[output] = read_word(s.target.register, number)
    count_latch(s.loading, now)


@inline
def latch_frame(chip: Chip) -> tuple[bool, bool]:
    """Returns whether that overwrote gray values that were never shown, and whether any is above 0."""
    lost = lit = False
    for output in range(OUTPUTS):
        waiting, new = chip.latched[output], chip.temporary[output]
        lost |= waiting != chip.display[output] and waiting != new
        lit |= new != 0
        chip.latched[output] = new
    chip.swap_at = 0  # waiting; `schedule_swaps` says for which edge
    return lost, lit


@kernel
def is_flush(s: Chain, now: int) -> bool:
    """Whether this global latch is only there to start from a known count: it comes first, and is empty."""
    loading, r, chips = s.loading, s.target.receiver, items(s.chips, Chip)
    paused = now - loading.last_latch > _PAUSE * loading.shortest_gap and not loading.flushed
    if loading.underway and not paused:
        return False
    if loading.latches >= latches_in_frame(chips[0].command):
        return False
    data = 0
    for number in range(len(chips)):
        data |= read_word(s.target.register, number)
    return data == 0 or r.word_clocks == r.latch_clocks


@kernel
def global_latch(s: Chain, now: int) -> None:
    chips, loading, flush = items(s.chips, Chip), s.loading, is_flush(s, now)
    judging_count = judging_current = not flush  # a mistake is reported for the first chip only
    carries_data = replaced = False
    for number in range(len(chips)):
        chip = chips[number]
        if not chip.command & MODE_1:
            chip.temporary[0] = read_word(s.target.register, number)
            carries_data = True
        lost, lit = latch_frame(chip)
        replaced |= lost
        judging_count = judging_count and check_latches(s, latches_in_frame(chip.command), now)
        judging_current = judging_current and (not lit or check_current(s, chip.command, now))
    if carries_data and not flush:
        check_length(s, now)
    if replaced and not (flush or loading.flushed):
        report(s.port, rules.FRAME_REPLACED, now, 0, s.generator.rises - s.latched_rises)
    loading.flushed, loading.abandoned = flush, loading.latches * flush
    loading.latches = loading.before_command = 0
    loading.last_latch, loading.underway = now, True
    if s.next_swap == NEVER or s.generator.rises > s.latched_rises:
        s.latched_at, s.latched_rises = now, s.generator.rises
    schedule_swaps(s)


@kernel
def read_command(s: Chain, now: int) -> None:
    chips = items(s.chips, Chip)
    for number in range(len(chips)):
        load_word(s.target.register, number, chips[number].command)
    level = last_bit(s.target.register)
    change_output(s.target.do, level, now + s.do_after_lat[level])


@kernel
def write_command(s: Chain, now: int) -> None:
    s.loading.before_command, s.loading.underway = s.loading.latches, False
    if not (s.armed or s.accept_unarmed):
        report(s.port, rules.UNARMED_WRITE, now, read_word(s.target.register, 0))
        return
    check_length(s, now)
    chips = items(s.chips, Chip)
    clean = within_limit = True
    slept = woke = 0
    for number in range(len(chips)):
        chip, word = chips[number], read_word(s.target.register, number)
        if clean and word & _RESERVED:
            clean = False
            report(s.port, rules.RESERVED_BITS, now, word)
        slept += word & ~chip.command & SLEEP != 0
        woke += chip.command & ~word & SLEEP != 0
        chip.command = word & ~_RESERVED
        within_limit = within_limit and check_current(s, chip.command, now)
    emit(s.port, rules.COMMAND_WRITTEN, now, chips[0].command, int(s.armed))
    if slept:
        emit(s.port, rules.SLEPT, now, slept)
    if woke:
        emit(s.port, rules.WOKE, now, woke)
    reconfigure(s, now)


@kernel
def reset_counter(s: Chain, now: int) -> None:
    chips, enabled = items(s.chips, Chip), 0
    for number in range(len(chips)):
        if chips[number].command & COUNTER_RESET:
            chips[number].origin = s.generator.rises
            enabled += 1
    if enabled < len(chips):
        report(s.port, rules.RESET_DISABLED, now)
    if enabled:
        emit(s.port, rules.COUNTER_WAS_RESET, now)
        reconfigure(s, now)


@kernel
def execute(s: Chain, now: int) -> None:
    instruction = s.target.receiver.latch_clocks & ~1
    catch_up(s, now)
    if instruction == regmap.DATA_LATCH:
        data_latch(s, now)
    elif instruction == regmap.GLOBAL_LATCH:
        global_latch(s, now)
    elif instruction == regmap.READ_COMMAND:
        read_command(s, now)
    elif instruction == regmap.WRITE_COMMAND:
        write_command(s, now)
    elif instruction == regmap.RESET_COUNTER:
        reset_counter(s, now)
    elif instruction != regmap.ENABLE_WRITE:
        report(s.port, rules.UNDEFINED_INSTRUCTION, now, min(instruction, 16), s.target.receiver.latch_clocks)
    s.armed = instruction == regmap.ENABLE_WRITE
    s.loading.reading = instruction == regmap.READ_COMMAND
