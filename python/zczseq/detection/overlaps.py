"""Bursts that overlap, judged together.

Cancellation takes them one at a time, so the first one takes a part of the others' energy for its
own, and what its fit lacks passes for further senders.
"""

from collections.abc import Sequence

import numpy as np

from . import drift
from .cancellation import Canceller, Found
from .decision import Rule

# A sender with more than this share of another's energy is too much to be that one's lost echoes.
_LOST_ECHOES = 1 / 3


def balance(canceller: Canceller, group: Sequence[Found]) -> None:
    """Correct the models of all the bursts at once, which refits in turn would do only slowly.

    To first order, a burst's gain, offset and delay add its model, a ramp of it and its slope.
    """
    begin = min(found.burst.origin for found in group)
    samples = canceller.residual.read(begin, max(found.burst.end for found in group))
    shapes = np.zeros((len(group), 3, *samples.shape), dtype=np.complex64)
    parts = [slice(found.burst.origin - begin, found.burst.end - begin) for found in group]
    for own, part, found in zip(shapes, parts, group, strict=True):
        model = found.burst.model
        own[0, :, part] = model
        own[1, :, part] = model * np.linspace(-1, 1, model.shape[1], dtype=np.float32)
        own[2, :, part][:, 1:-1] = model[:, 2:] - model[:, :-2]
    gains, _ = group[0].burst.noise.project(shapes.reshape(-1, *samples.shape), samples, begin)
    changes = (gains.T.reshape(len(group), 3, -1, 1).astype(np.complex64) * shapes).sum(axis=1)
    for change, part, found in zip(changes, parts, group, strict=True):
        canceller.remove(found)
        found.burst = found.burst._replace(model=found.burst.model + change[:, part])
        canceller.add(found)


def gather_echoes(canceller: Canceller, rule: Rule, found: Found) -> None:
    """Remove the weak bursts around `found`, itself too, if more paths of another do as well."""
    for host in sorted(canceller.found, key=lambda host: -host.burst.energy):
        if host.is_final or host not in canceller.found:
            continue
        weak = [
            other
            for other in canceller.found
            if not other.is_final
            and other.burst.energy < _LOST_ECHOES * host.burst.energy
            and other.burst.overlap_with(host.burst) > 0.5
        ]
        if weak and (found is host or found in weak):
            is_done = _replace_with_echoes(canceller, rule, host, weak)
            if not is_done and found in weak and len(weak) > 1:
                _replace_with_echoes(canceller, rule, host, [found])


def _replace_with_echoes(canceller: Canceller, rule: Rule, host: Found, weak: list[Found]) -> bool:
    """Give `host` further paths in place of `weak`, if that has the larger merit."""
    burst, before = host.burst, [host, *weak]
    reach = burst.template.reach
    trial = canceller.excerpt(burst.origin - reach, burst.end + reach, without=before)
    grown, level = trial.fit_channel(burst, trial.level(burst), burst.around(burst.template.spread))
    grown = drift.followed(trial.residual, grown, level)
    trial.add(Found(grown))
    level = min(trial.level(grown), canceller.level(burst), key=lambda level: level.mean)
    begin, end = trial.residual.begin, trial.residual.end
    left, left_before = (
        burst.noise.energy(each.residual.read(begin, end), begin)[0] for each in (trial, canceller)
    )
    bursts = [found.burst for found in before]
    if rule.joint_merit([grown], left, level) < rule.joint_merit(bursts, left_before, level):
        return False
    for found in before:
        canceller.remove(found)
    host.burst, host.level, host.is_stale = grown, None, True
    canceller.add(host)
    return True
