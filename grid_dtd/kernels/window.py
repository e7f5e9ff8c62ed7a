"""The memory that the kernels work in: one firm's days over one estimation window.

The days are held in blocks of a fixed length and layout. LLVM can then see that no two of a
block's arrays overlap, which it must know to vectorize a loop that writes to several, and a
block stays in the CPU's fastest cache from its inversion to its part of the likelihood.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from grid_dtd.kernels.days import (
    FIXED_DEBT,
    LOG_EQUITY,
    LOG_STEP,
    OTHER_DEBT,
    PER_STEP,
    ROOT_MATURITY,
    STEP,
    Floats,
)
from grid_dtd.kernels.elementary import clamp, log
from grid_dtd.kernels.jit import inline, kernel, reduction

Block = Any  # a record of _BLOCK

BLOCK = 64  # days: whole vectors on any CPU
NO_DEBT = 1e-100  # stands for K / E = 0. It gives V = E and N(d1) = 1 with no special case

# The rows of `theta`: θ = ln(V / scale), and its derivatives in σ and δ.
VALUE, S, SS, D, SD, DD = range(6)

_SOLUTION = (
    # What follows from δ.
    "log_leverage",  # ln(K / E)
    "ceiling",  # ln((E + K) / E)
    "debt_slope",  # g = O / L
    "riskless_share",  # K / (E + K)
    # What follows from σ too.
    "shortfall",  # ln((E + K) / V): the unknown. It is near zero, and so known, for a sound firm
    *("d1", "cdf"),  # N(d1)
    "hazard",  # λ = φ(d1) / N(d1)
    "debt_share",  # q = K·N(d2) / (V·N(d1))
)
_BY_DAY = (
    *_SOLUTION,
    # As in the table of days.
    *("fixed_debt", "other_debt", "log_equity", "root_maturity", "per_root_maturity"),
    "counts",  # 1 if the step that leads to the day is in use, and else 0
    *("step", "per_step"),  # h and 1 / h of the step that leads on from it; 1 / h is 0 if unused
    # Within a sweep: ln(V/E), φ(d1), K·N(d2)/V and f.
    *("log_assets", "pdf", "debt_leg", "residual"),
)
_LINE = 8  # values in a cache line. `theta` has one more line, for the next block's first day
# Second names, by which the barrier model uses arrays that it has no other use for.
_ALIASES = {"rate": "other_debt", "lowest_x": "debt_slope", "highest_x": "log_assets"}
_ALIASES |= {"below": "hazard", "above": "debt_share"}
_BLOCK = np.dtype(
    {  # `solution` is a second name for the first arrays, by which they move together
        "names": ["solution", *_ALIASES, *_BY_DAY, "theta"],
        "formats": [
            ("f8", (len(_SOLUTION), BLOCK)),
            *[("f8", BLOCK)] * (len(_ALIASES) + len(_BY_DAY)),
            ("f8", (6, BLOCK + _LINE)),
        ],
        "offsets": [
            8 * BLOCK * row
            for row in (0, *map(_BY_DAY.index, _ALIASES.values()), *range(len(_BY_DAY) + 1))
        ],
    }
)
_STATE = np.dtype(
    [(name, "i8") for name in ("start", "size", "blocks", "steps")]
    + [(name, "f8") for name in ("years", "log_steps", "sigma", "delta")]
    + [("needs_delta_slopes", "?")]
    + [(count, "i8") for count in ("evaluations", "days_swept", "bisections", "backups")],
    align=True,
)


class Window(NamedTuple):
    blocks: NDArray[Any]
    state: NDArray[Any]  # one record: where the window is, where it was last solved, and the effort
    spare: Floats  # a value for each day


def new_window(longest: int) -> Window:
    count, line_bytes = longest // BLOCK + 1, 8 * _LINE
    memory = np.zeros(count * _BLOCK.itemsize + line_bytes, np.uint8)
    aligned = memory[-memory.ctypes.data % line_bytes :][: count * _BLOCK.itemsize]
    return Window(aligned.view(_BLOCK), np.zeros(1, _STATE), np.zeros(2 * count * BLOCK))


@inline
def last_block(window: Window) -> Block:
    return window.blocks[window.state[0].blocks - 1]


@inline
def last_day(window: Window) -> int:
    """Its position in the last block."""
    position: int = (window.state[0].size - 1) % BLOCK
    return position


def _resolve_copy(_context: Any, target: Any, source: Any) -> Any:
    """A block's length of values. As a loop it would go one by one, in case the two overlap."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        to, of = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        cgutils.raw_memcpy(builder, to, of, context.get_constant(types.intp, BLOCK), 8)

    if not target.layout == source.layout == "C":
        return None
    return types.void(target, source), generate


_copy: Any = intrinsic(_resolve_copy)


@kernel
def _fill(target: Floats, source: Floats, count: int, padding: float) -> None:
    if source.size >= BLOCK:
        _copy(target, source)
    else:
        for i in range(count):
            target[i] = source[i]
    for i in range(count, BLOCK):
        target[i] = padding


@reduction
def _steps_in_use(days: Floats, start: int, stop: int) -> tuple[float, float, float]:
    """Their number, their length in years, and Σ ln h."""
    lengths, per_lengths = days[STEP, start + 1 : stop], days[PER_STEP, start + 1 : stop]
    logs, count, years, total = days[LOG_STEP, start + 1 : stop], 0.0, 0.0, 0.0
    for i in range(lengths.size):
        use = 1.0 if per_lengths[i] > 0.0 else 0.0
        count, years, total = count + use, years + use * lengths[i], total + logs[i]
    return count, years, total


@kernel
def _load_block(block: Block, days: Floats, first: int, stop: int) -> None:
    """Copies of the last day fill the last block, with no step between them."""
    count, steps, last = min(stop - first, BLOCK), min(stop - first - 1, BLOCK), stop - 1
    _fill(block.fixed_debt, days[FIXED_DEBT, first:], count, days[FIXED_DEBT, last])
    _fill(block.other_debt, days[OTHER_DEBT, first:], count, days[OTHER_DEBT, last])
    _fill(block.log_equity, days[LOG_EQUITY, first:], count, days[LOG_EQUITY, last])
    _fill(block.root_maturity, days[ROOT_MATURITY, first:], count, days[ROOT_MATURITY, last])
    _fill(block.counts, days[PER_STEP, first:], count, 0.0)
    _fill(block.step, days[STEP, first + 1 :], steps, 0.0)
    _fill(block.per_step, days[PER_STEP, first + 1 :], steps, 0.0)
    for i in range(BLOCK):
        block.per_root_maturity[i] = 1.0 / block.root_maturity[i]
        block.counts[i] = 1.0 if block.counts[i] > 0.0 else 0.0


@kernel
def _load_days(window: Window, days: Floats, start: int, stop: int) -> None:
    state = window.state[0]
    state.start, state.size, state.blocks = start, stop - start, (stop - start - 1) // BLOCK + 1
    for k in range(state.blocks):
        _load_block(window.blocks[k], days, start + k * BLOCK, stop)
    window.blocks[0].counts[0] = 0.0
    steps, state.years, state.log_steps = _steps_in_use(days, start, stop)
    state.steps = int(steps)


@kernel
def load(window: Window, days: Floats, start: int, stop: int) -> None:
    """Make days[start:stop] the window, with nothing solved."""
    _load_days(window, days, start, stop)
    state = window.state[0]
    state.sigma, state.delta = np.nan, np.nan
    for k in range(state.blocks):
        window.blocks[k].shortfall[:] = 0.0


@kernel
def advance(window: Window, days: Floats, start: int, stop: int) -> int:
    """Move on to days[start:stop], which overlap the window. Gives the number of days that stay.

    They keep their solution, and the last of them lends its own to the new days, as a guess.
    """
    state, line = window.state[0], window.spare
    shift, before = start - state.start, state.blocks
    kept = state.size - shift
    _load_days(window, days, start, stop)
    for row in range(len(_SOLUTION)):
        for k in range(before):
            _copy(line[k * BLOCK :], window.blocks[k].solution[row])
        new, guess = line[shift + kept : shift + state.blocks * BLOCK], line[shift + kept - 1]
        for i in range(new.size):
            new[i] = guess
        for k in range(state.blocks):
            _copy(window.blocks[k].solution[row], line[shift + k * BLOCK :])
    stay: int = kept
    return stay


@kernel
def set_block_delta(block: Block, delta: float) -> None:
    for i in range(BLOCK):
        leverage = clamp(block.fixed_debt[i] + delta * block.other_debt[i], NO_DEBT, np.inf)
        block.log_leverage[i] = log(leverage)
        block.ceiling[i] = log(1.0 + leverage)
        block.debt_slope[i] = block.other_debt[i] / leverage
        block.riskless_share[i] = leverage / (1.0 + leverage)


@kernel
def set_delta(window: Window, delta: float) -> None:
    state = window.state[0]
    if delta != state.delta:
        for k in range(state.blocks):
            set_block_delta(window.blocks[k], delta)
        state.sigma, state.delta = np.nan, delta
