# SPDX-License-Identifier: GPL-3.0-or-later
"""The division of a campaign into batches that any worker can run."""

import itertools
from collections.abc import Iterator

from .campaign import Campaign
from .scenes import Batch, Scene

# These sizes decide which random numbers a trial gets, so results depend on them.
BATCH_TRIALS, _BATCH_SLOTS, _BATCH_SAMPLES = 50, 2**10, 2**25


def batch_counts(campaign: Campaign) -> dict[Scene, int]:
    """Return each scene's number of batches, in the order of work: noise before its points."""
    pairs = ((Scene(scene.receiver), scene) for _, scene in campaign._points)
    return {scene: len(_firsts(campaign, scene)) for scene in itertools.chain.from_iterable(pairs)}


def batches_of(campaign: Campaign, *, keep_outcomes: bool = False) -> Iterator[Batch]:
    """Yield the batches, scene by scene."""
    for scene in batch_counts(campaign):
        yield from scene_batches(campaign, scene, keep_outcomes=keep_outcomes and scene.users > 0)


def scene_batches(
    campaign: Campaign, scene: Scene, *, keep_outcomes: bool = False
) -> Iterator[Batch]:
    """Yield the batches of one scene."""
    firsts = _firsts(campaign, scene)
    for number, first in enumerate(firsts):
        size = min(firsts.step, firsts.stop - first)
        yield Batch(scene, campaign.seed, number, size, keeps_outcomes=keep_outcomes)


def _firsts(campaign: Campaign, scene: Scene) -> range:
    if scene.users:
        return range(0, campaign.trials, BATCH_TRIALS)
    return range(0, campaign.noise, _BATCH_SLOTS if scene.receiver.slotted else _BATCH_SAMPLES)
