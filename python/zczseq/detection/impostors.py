"""Fits that pass the threshold and have no better rival, yet are not bursts.

The threshold allows for noise that is unrelated to the sequences. A piece of a burst is related to
them, and so is what remains of a strong burst after it has been subtracted.
"""

import numpy as np

from .. import _kernel
from . import fitting
from .fitting import Burst, Leftover
from .residual import Residual

# A burst's gain is followed over this many segments.
_SEGMENTS = 8
# The wobble of a fit to the share s of a burst has 1/s − 1 times the fit's energy.
_FRAGMENT_WOBBLE = 2
# What noise may add to a wobble, over the noise level.
_NOISE_WOBBLE = 2 * _SEGMENTS


def is_fragment(residual: Residual, burst: Burst, left: Leftover) -> bool:
    """Whether less than a third of `burst`, which has been subtracted, was in the samples."""
    allowed = _FRAGMENT_WOBBLE * burst.energy + _NOISE_WOBBLE * left.noise
    return _wobble(residual, burst).energy > allowed


def is_residue(residual: Residual, burst: Burst, neighbour: Burst, threshold: float) -> bool:
    """Whether `burst` is only the error in a stronger `neighbour`. Both have been subtracted."""
    shared = burst.samples_shared_with(neighbour)
    if shared <= 0 or neighbour.energy <= burst.energy:
        return False
    # The neighbour's fit is no better than the noise under it, even where that noise pauses.
    with residual.restored(neighbour.origin, neighbour.model):
        noise = fitting.leftover(residual, neighbour).noise
    energy = noise * burst.template.used * shared / burst.template.length
    if burst.energy < threshold * (burst.energy + energy):
        return True
    with residual.restored(burst.origin, burst.model):
        wobble = _wobble(residual, neighbour)
    return wobble.energy > burst.energy and wobble.competes_with(burst)


def _wobble(residual: Residual, burst: Burst) -> Burst:
    """Return what more a slow change of `burst`'s gain would explain, as phase noise causes."""
    model = burst.model[0]
    rest = _kernel.derotate_present(residual.read(burst.origin, burst.end)[0], 0.0)
    margin = burst.template.margin
    edges = np.arange(_SEGMENTS + 1) * (model.size - 2 * margin) // _SEGMENTS + margin
    edges[0], edges[-1] = 0, model.size
    conjugate = model.conj()
    energies = np.add.reduceat(conjugate * model, edges[:-1], dtype=complex).real
    products = np.add.reduceat(conjugate * rest, edges[:-1], dtype=complex)
    gains = products / np.where(energies > 0, energies, np.inf)
    wobble = model * gains.astype(np.complex64).repeat(np.diff(edges))
    return burst._replace(energy=float(np.vdot(gains, products).real), model=wobble[np.newaxis])
