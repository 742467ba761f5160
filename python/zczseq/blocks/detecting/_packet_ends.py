# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a stream has paused at the end of a packet, so that the detector need not wait."""

import math

import pmt

from ..base._base import Block

_LAST_TAGS = 32  # how many of the newest tags are searched for a packet's length
_TAG_ERROR = 8  # samples by which a length tag may be too short


class PacketEnds:
    """Follows where the latest packet ends, by its length tag or `tx_eob`."""

    def __init__(self) -> None:
        self._packet_end, self._end = -math.inf, 0

    def note(self, block: Block, first: int, end: int) -> None:
        """Take the tags of the next samples."""
        self._end = end
        for tag in reversed(block.get_tags_in_range(0, first, end)[-_LAST_TAGS:]):
            if (key := str(tag.key)) == "tx_eob":
                self._packet_end = tag.offset + 1
                return
            if "len" in key and pmt.is_integer(tag.value):
                self._packet_end = tag.offset + pmt.to_long(tag.value)
                return

    def has_just_ended(self, burst_len: int) -> bool:
        """Whether the samples so far end with that packet."""
        # Filters upstream hold back the packet's last samples, so allow for up to half a burst. If
        # the other half of a burst has arrived, the detector itself waits for the rest.
        return -_TAG_ERROR <= self._packet_end - self._end <= burst_len / 2
