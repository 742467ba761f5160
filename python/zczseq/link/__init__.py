# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets of OFDM symbols behind a preamble, on the preamble's own tones."""

from .demodulation import CutPacketError, Packet, demodulate
from .modulation import modulate

__all__ = ["CutPacketError", "Packet", "demodulate", "modulate"]
