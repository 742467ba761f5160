"""`analyze`: what a preamble really gives, in one object."""

import math
from dataclasses import dataclass

import numpy as np

from .. import _checks
from ..sets import SequenceSet
from ..waveform import Preamble
from .correlation import zone_bound, zone_length
from .envelope import OVERSAMPLING, papr_db
from .ghosts import auto_ghosts, check_analysable, cross_ghosts, leakage
from .spectrum import measure_spectrum

# A radio's filters are flat over about this share of the sample rate.
MAX_OCCUPIED = 0.8

LEAKAGE_DELAY = 0.5  # chips
LEAKAGE_OFFSET = 0.05  # subcarriers

_SPEED_OF_LIGHT = 299_792_458.0
_ZERO = 1e-9  # of the peak
# A rival this strong explains all but a tenth of the symbol's energy.
CONFUSING_GHOST = 0.95


@dataclass(frozen=True)
class Analysis:
    """A preamble's figures, each the worst over its set. Those that need a rate may be None."""

    zaz: int
    """The zero autocorrelation zone (8), in chips."""
    zccz: int
    """The zero crosscorrelation zone (9), in chips; N − 1 for a set of one."""
    bound: float
    """The widest zone (10) that any set of this size and length can have."""
    auto_ghost: float
    """The largest autocorrelation beside the peak, as a fraction of it."""
    cross_ghost: float
    """The largest crosscorrelation, as a fraction of the peak."""
    papr_db: float
    """The peak-to-average power ratio of s_n(k)."""
    oversampled_papr_db: float
    """The same at 8× oversampling: what an amplifier sees."""
    delay_leakage_db: float
    """The largest crosscorrelation within the zone at half-chip delays; −inf if there is none."""
    cfo_leakage_db: float
    """The largest correlation within the zone, the peak aside, at an offset of 0.05 subcarriers."""
    occupied_fraction: float
    """The band that holds 99 % of a burst's energy, as a fraction of the sample rate."""
    free_depth_db: tuple[float, ...]
    """For each of `free_bins`, how far a burst's mean density there lies below that of its band."""
    warnings: tuple[str, ...]
    """What may surprise the user of this preamble."""
    samp_rate: float | None = None
    subcarrier_spacing: float | None = None
    occupied_bandwidth: float | None = None
    duration: float | None = None
    zone_seconds: float | None = None
    zone_metres: float | None = None
    """The difference in path length that the zone covers."""


def analyze(preamble: Preamble, *, samp_rate: float | None = None) -> Analysis:
    """Measure a preamble. `samp_rate` defaults to the rate that it was designed for, if any."""
    _checks.instance("preamble", preamble, Preamble, "Preamble(sequence_set)")
    rate = preamble.samp_rate if samp_rate is None else _checks.positive("samp_rate", samp_rate)
    sequence_set, interlace = preamble.sequence_set, preamble.interlace
    check_analysable(interlace)
    auto, cross = auto_ghosts(interlace), cross_ghosts(interlace, sequence_set.short)
    # Rounded values of `short` leave a residue at the delay 0, and as much at the other zeros.
    zaz, zccz = (zone_length(g > _ZERO + 10 * cross[0], interlace.subbands) for g in (auto, cross))
    zone_samples = min(zaz, zccz) * preamble.chip_len
    width, free_densities = measure_spectrum(preamble)
    return Analysis(
        zaz=zaz,
        zccz=zccz,
        bound=zone_bound(interlace.length, interlace.size),
        auto_ghost=float(auto.max()),
        cross_ghost=float(cross.max()),
        papr_db=_worst_papr_db(sequence_set, 1),
        oversampled_papr_db=_worst_papr_db(sequence_set, OVERSAMPLING),
        delay_leakage_db=_amplitude_db(leakage(sequence_set, delay=LEAKAGE_DELAY)),
        cfo_leakage_db=_amplitude_db(leakage(sequence_set, offset=LEAKAGE_OFFSET)),
        occupied_fraction=width / preamble.fft_len,
        free_depth_db=tuple(-_amplitude_db(math.sqrt(density)) for density in free_densities),
        warnings=_warnings(preamble, zone_samples, auto.max(), cross.max()),
        **_in_units(preamble, rate, zone_samples, width),
    )


def _worst_papr_db(sequence_set: SequenceSet, oversampling: int) -> float:
    return max(papr_db(sequence, oversampling) for sequence in sequence_set.sequences)


def _amplitude_db(amplitude: float) -> float:
    return 20 * math.log10(amplitude) if amplitude > _ZERO else -math.inf


def _in_units(
    preamble: Preamble, rate: float | None, zone_samples: float, occupied_bins: float
) -> dict[str, float]:
    if rate is None:
        return {}
    return {
        "samp_rate": rate,
        "subcarrier_spacing": rate / preamble.fft_len,
        "occupied_bandwidth": occupied_bins * rate / preamble.fft_len,
        "duration": preamble.burst_len / rate,
        "zone_seconds": zone_samples / rate,
        "zone_metres": _SPEED_OF_LIGHT * zone_samples / rate,
    }


def _reach(preamble: Preamble) -> float:
    """Return the farthest tone's distance from DC, as a fraction of the sample rate."""
    bins = preamble.bins % preamble.fft_len
    return float(np.minimum(bins, preamble.fft_len - bins).max() / preamble.fft_len)


def _warnings(
    preamble: Preamble, zone_samples: float, auto_ghost: float, cross_ghost: float
) -> tuple[str, ...]:
    found = []
    if np.any(preamble.bins % preamble.fft_len == 0):
        found.append("a tone lies on DC, where a radio's own carrier leaks; tune with an LO offset")
    if (reach := _reach(preamble)) > MAX_OCCUPIED / 2:
        found.append(
            f"the tones reach {100 * reach:.0f} % of the sample rate from the centre, and a "
            f"radio's filters roll off beyond {100 * MAX_OCCUPIED / 2:.0f} %; use a longer fft_len"
        )
    if preamble.cp_len < zone_samples - _ZERO:
        found.append(
            f"the prefix ({preamble.cp_len} samples) is shorter than the zone "
            f"({zone_samples:.4g} samples), so the zone is exact only for delays within the prefix"
        )
    if cross_ghost >= CONFUSING_GHOST:
        found.append(
            f"the sequences are nearly or wholly shifts of each other (cross ghost "
            f"{cross_ghost:.3f}), so only slot timing can tell them apart"
        )
    if auto_ghost >= CONFUSING_GHOST:
        found.append(
            f"each sequence nearly or wholly repeats itself (auto ghost {auto_ghost:.3f}), so "
            f"without slot timing only a strong burst shows where it starts"
        )
    return tuple(found)
