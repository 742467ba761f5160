# SPDX-License-Identifier: GPL-3.0-or-later
"""From a recording of periodic bursts to channels, and the figures that describe them."""

from .channels import Sounding
from .files import load, save
from .measuring import sound
from .statistics import ChannelStatistics

__all__ = ["ChannelStatistics", "Sounding", "load", "save", "sound"]
