# SPDX-License-Identifier: GPL-3.0-or-later
"""`analyze`: what a preamble really gives, in one object."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

from .. import _checks
from .._units import SPEED_OF_LIGHT
from ..sets import SequenceSet
from ..tone_set import ToneSet
from ..waveform import Preamble
from . import depth, measured
from .cautions import about_correlation, about_spectrum
from .correlation import zone_length
from .envelope import cubic_metric_db, oversampled_papr_db, papr_db
from .ghosts import auto_ghosts, check_analysable, cross_ghosts, leakage
from .spectrum import fullest_share, measure_spectrum

LEAKAGE_DELAY = 0.5  # chips
LEAKAGE_OFFSET = 0.05  # subcarriers
BACK_OFF_DB = 9.0
DENSITY_LIMIT = 10.0  # dBm/MHz

_MEGAHERTZ = 1e6
_ZERO = 1e-9  # of the peak


@dataclass(frozen=True)
class Analysis:
    """A preamble's figures, each the worst over its set. Those that need a rate may be None.

    For a custom or PRACH preamble, `zaz`, `zccz` and the ghosts are measured at whole chips, and
    "the zone" of the other figures is `Preamble.zone`.
    """

    zaz: int
    """The zero autocorrelation zone (8), in chips."""
    zccz: int
    """The zero crosscorrelation zone (9), in chips; N − 1 for a set of one, −1 for none."""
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
    _: KW_ONLY
    worst_depth_db: tuple[float, ...] = ()
    """For each of `free_bins`, how far the highest point there lies below the same."""
    amplified_depth_db: tuple[float, ...] = ()
    """What is left of that behind Rapp's amplifier, at `back_off_db`."""
    quantised_depth_db: tuple[float, ...] = ()
    """What is left of it at 12 bits, with a peak of 0.7 of full scale."""
    back_off_db: float = BACK_OFF_DB
    next_interlace_db: float = -math.inf
    """The share of a burst's energy on the subcarriers of the interlace above it, if any."""
    out_of_band_db: float = -math.inf
    """The share of it outside the band of N subcarriers."""
    cubic_metric_db: tuple[float, ...] = ()
    """For each sequence, the cubic metric of its oversampled symbol, with K = 1.56."""
    allowed_power_dbm: float | None = None
    """The power at which the fullest 1 MHz of any sequence reaches `density_limit`."""
    density_limit: float = DENSITY_LIMIT
    """In dBm/MHz."""
    channel_width: float | None = None
    channel_share: float | None = None
    """`occupied_bandwidth` as a fraction of `channel_width`, if that was given."""
    root_ghost: float | None = None
    """`cross_ghost` without the pairs that are cyclic shifts. None for the paper's sets."""
    zone_chips: float = 0.0
    """The zone that the other figures refer to."""


def analyze(
    preamble: Preamble,
    *,
    samp_rate: float | None = None,
    back_off_db: float = BACK_OFF_DB,
    density_limit: float = DENSITY_LIMIT,
    channel_width: float | None = None,
) -> Analysis:
    """Measure a preamble. `samp_rate` defaults to the rate that it was designed for, if any.

    `back_off_db` is how far the symbol's mean power lies below an amplifier's saturation.
    `density_limit` is in dBm/MHz. `channel_width` is a channel's nominal width in Hz, such as 20e6.
    """
    back_off_db = _checks.real("the back-off in dB", back_off_db, 0, 60)
    density_limit = _checks.real("the density limit in dBm/MHz", density_limit)
    _checks.instance("preamble", preamble, Preamble, "Preamble(sequence_set)")
    rate = preamble.samp_rate if samp_rate is None else _checks.positive("samp_rate", samp_rate)
    if channel_width is not None:
        channel_width = _checks.positive("the channel width", channel_width, "20e6")
        if rate is None:
            raise ValueError(
                "a channel width needs a sample rate, and the design has none; give one"
            )
    sequence_set = preamble.sequence_set
    if isinstance(sequence_set, ToneSet):
        figures, zone = _measured(sequence_set), preamble.zone / preamble.chip_len
        # Cyclic shifts of one root are meant to be told apart by their timing.
        cross_ghost = figures["root_ghost"]
    else:
        figures = _in_closed_form(sequence_set)
        zone = min(figures["zaz"], figures["zccz"])
        cross_ghost = figures["cross_ghost"]
    figures["zone_chips"], zone_samples = zone, zone * preamble.chip_len
    width, free_densities, next_interlace, out_of_band = measure_spectrum(preamble)
    if rate is not None:
        fullest = fullest_share(preamble, _MEGAHERTZ * preamble.fft_len / rate)
        figures |= _in_units(preamble, rate, zone_samples, width)
        figures["allowed_power_dbm"] = density_limit - 10 * math.log10(fullest)
    sequences = sequence_set.sequences
    return Analysis(
        bound=sequence_set.length / sequence_set.size - 1,
        papr_db=max(map(papr_db, sequences)),
        oversampled_papr_db=oversampled_papr_db(sequences),
        cubic_metric_db=tuple(map(cubic_metric_db, sequences)),
        occupied_fraction=width / preamble.fft_len,
        free_depth_db=tuple(-_amplitude_db(math.sqrt(density)) for density in free_densities),
        warnings=(
            *about_spectrum(preamble),
            *about_correlation(preamble, zone_samples, figures["auto_ghost"], cross_ghost),
        ),
        worst_depth_db=depth.worst_depths_db(preamble),
        amplified_depth_db=depth.worst_depths_db(preamble, depth.amplifier(back_off_db)),
        quantised_depth_db=depth.worst_depths_db(preamble, depth.converter(preamble)),
        back_off_db=back_off_db,
        next_interlace_db=_amplitude_db(math.sqrt(next_interlace)),
        out_of_band_db=_amplitude_db(math.sqrt(out_of_band)),
        density_limit=density_limit,
        channel_width=channel_width,
        channel_share=channel_width and figures["occupied_bandwidth"] / channel_width,
        **figures,
    )


def _in_closed_form(sequence_set: SequenceSet) -> dict[str, Any]:
    interlace = sequence_set.interlace
    check_analysable(interlace)
    auto, cross = auto_ghosts(interlace), cross_ghosts(interlace, sequence_set.short)
    # Rounded values of `short` leave a residue at the delay 0, and as much at the other zeros.
    zaz, zccz = (zone_length(g > _ZERO + 10 * cross[0], interlace.subbands) for g in (auto, cross))
    return {
        "zaz": zaz,
        "zccz": zccz,
        "auto_ghost": float(auto.max()),
        "cross_ghost": float(cross.max()),
        "delay_leakage_db": _amplitude_db(leakage(sequence_set, delay=LEAKAGE_DELAY)),
        "cfo_leakage_db": _amplitude_db(leakage(sequence_set, offset=LEAKAGE_OFFSET)),
    }


def _measured(tones: ToneSet) -> dict[str, Any]:
    measured.check_measurable(tones)
    auto, cross, between_roots = measured.profiles(tones)
    return {
        "zaz": zone_length(auto > _checks.TOLERANCE),
        "zccz": zone_length(cross > _checks.TOLERANCE),
        # A whole copy may lie between two chips.
        "auto_ghost": 1.0 if measured.repeats_itself(tones) else float(auto.max()),
        "cross_ghost": 1.0 if len(tones.roots) < tones.size else float(cross.max()),
        "root_ghost": float(between_roots.max()),
        "delay_leakage_db": _amplitude_db(measured.leakage(tones, delay=LEAKAGE_DELAY)),
        "cfo_leakage_db": _amplitude_db(measured.leakage(tones, offset=LEAKAGE_OFFSET)),
    }


def _amplitude_db(amplitude: float) -> float:
    return 20 * math.log10(amplitude) if amplitude > _ZERO else -math.inf


def _in_units(
    preamble: Preamble, rate: float, zone_samples: float, occupied_bins: float
) -> dict[str, float]:
    return {
        "samp_rate": rate,
        "subcarrier_spacing": rate / preamble.fft_len,
        "occupied_bandwidth": occupied_bins * rate / preamble.fft_len,
        "duration": preamble.burst_len / rate,
        "zone_seconds": zone_samples / rate,
        "zone_metres": SPEED_OF_LIGHT * zone_samples / rate,
    }
