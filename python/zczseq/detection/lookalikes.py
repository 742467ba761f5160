# SPDX-License-Identifier: GPL-3.0-or-later
"""Lookalikes: bursts that are one periodic signal, cut at different places.

A root's cyclic shifts are lookalikes. So is a Zadoff-Chu root whole subcarriers off: on the ridge
of its ambiguity function, a carrier offset is equivalent to a delay. They differ only at the
bursts' ends, and in the tones at the band's edges.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .cancellation import Canceller
from .decision import CLEAR_LEAD, MISFIT, NoiseLevel, Rule
from .fitting import Burst, Guess, Range
from .residual import Residual

# Moved by more than this share of its tones, a root is no longer much like itself.
_RIDGE_SHARE = 1 / 8
_MOST_ALTERNATIVES = 6


def of(burst: Burst, starts: Range, widest: float) -> Iterator[Guess]:
    """Yield a burst's lookalikes, with its paths, whose strongest path is among `starts`.

    They have its offset, or one of at most `widest`.
    """
    template, symbol = burst.template, burst.template.preamble.fft_len
    if (root := template.root_of(burst.sequence)) is None:
        return
    lags, delays = dict(zip(*root[:2], strict=True)), np.subtract(burst.starts, burst.main_start)
    most = int(_RIDGE_SHARE * template.used) if root.ridge is not None else 0
    for k in range(-most, most + 1):
        cfo = burst.cfo + k * template.subcarrier
        for sequence, lag in lags.items() if abs(cfo) <= widest or not k else ():
            late = (lags[burst.sequence] - lag - k * (root.ridge or 0)) * symbol
            main = starts[0] + (burst.main_start + late - starts[0]) % symbol
            while main <= starts[1]:
                if k or abs(main - burst.main_start) > template.resolution / 2:
                    yield Guess(template, sequence, (main + delays).tolist(), cfo)
                main += symbol


def is_sideband(guess: Guess, other: Guess) -> bool:
    """Whether a path lies where another leaks along its ridge, until that one's offset is known."""
    template, root = guess.template, guess.template.root_of(guess.sequence)
    if root is None or root.ridge is None or not guess.has_root_of(other):
        return False
    lag, other_lag = (root.delays[root.sequences.index(each.sequence)] for each in (guess, other))
    symbol = template.preamble.fft_len
    apart = lag - other_lag + (guess.starts[0] - other.starts[0]) / symbol
    misses = (math.remainder(apart + k * root.ridge, 1) for k in (-3, -2, -1, 1, 2, 3))
    return min(map(abs, misses)) * symbol < template.resolution


def include(burst: Burst, guess: Guess, rule: Rule) -> bool:
    """Whether `likeliest` looks at a burst's root at the offset of `guess`."""
    template, root = burst.template, burst.template.root_of(burst.sequence)
    if root is None or not guess.has_root_of(burst.guess):
        return False
    is_near = abs(guess.cfo - burst.cfo) < _RIDGE_SHARE * template.used * template.subcarrier
    is_on_ridge = (
        root.ridge is not None and is_near and abs(guess.cfo) <= rule.widest_cfo(burst.template)
    )
    return is_on_ridge or burst.has_offset_of(guess)


def likeliest(
    canceller: Canceller, rule: Rule, burst: Burst, level: NoiseLevel, starts: Range
) -> list[Guess]:
    """Return the lookalikes that may explain as much as a burst which is not cancelled."""
    reach = burst.template.length
    near = max(starts[0], burst.main_start - reach), min(starts[1], burst.main_start + reach)
    guesses = list(of(burst, near, rule.widest_cfo(burst.template)))
    if not guesses:
        return []
    template = burst.template
    energies = _energies(
        canceller.residual, burst, [each.starts[0] - burst.starts[0] for each in guesses]
    )
    cfos = np.array([*(each.cfo for each in guesses), burst.cfo])
    handicaps = np.array([rule.handicap(template, cfo) for cfo in cfos])
    merits = np.where(handicaps > 0, 1 - MISFIT, 1) * energies - handicaps * level.mean
    # The periodic signal has this burst's tones. Another offset may fit better at the band's edges.
    edges = np.abs(cfos - burst.cfo) / template.subcarrier / template.used
    # A loud neighbour can favour the end that reaches into it.
    noise = max([level.mean, *canceller.flank_levels(burst)])
    is_close = energies / (1 - edges) ** 2 > (1 - MISFIT) * merits.max() - CLEAR_LEAD * noise
    # Keep only the best lookalike at each offset, and always that at the burst's own offset.
    best: dict[float, Guess] = {}
    for k in np.argsort(-merits[:-1]).tolist():
        if is_close[k] and (len(best) < _MOST_ALTERNATIVES or guesses[k].cfo == burst.cfo):
            best.setdefault(guesses[k].cfo, guesses[k])
    return list(best.values())


def _energies(residual: Residual, burst: Burst, moves: list[float]) -> NDArray[np.float64]:
    """Return what the burst's periodic signal explains if moved so far, and where it is."""
    preamble = burst.template.preamble
    begins = np.rint(np.add([*moves, 0], burst.main_start)).astype(int) + preamble.tail_len // 2
    ends = begins + preamble.burst_len - preamble.tail_len
    origin, symbol = int(begins.min()) - burst.noise.order, begins[-1] + preamble.cp_len // 2
    symbols, places = np.divmod(np.arange(origin, ends.max()) - symbol, preamble.fft_len)
    periodic = burst.model.take(places + symbol - burst.origin, axis=1, mode="clip")
    periodic = periodic * np.exp(1j * burst.cfo * preamble.fft_len * symbols).astype(np.complex64)
    edges = np.unique([origin, *begins, *ends])
    samples = residual.read(origin, int(edges[-1]))
    sums = burst.noise.segment_products(periodic, samples, origin, (edges - origin).tolist())
    products, energies = (
        total[edges.searchsorted(ends)] - total[edges.searchsorted(begins)]
        for total in (np.cumsum([0, *each]) for each in sums)
    )
    return np.asarray(np.abs(products) ** 2 / np.maximum(energies, math.ulp(0)))
