# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios with no shared clock in one slot: a hub's beacon, and nodes that answer it."""

from .calibration import DelayCalibration
from .hub import Hub, RangedDetection
from .node import Answer, Node
from .roll import Presence, Roll

__all__ = ["Answer", "DelayCalibration", "Hub", "Node", "Presence", "RangedDetection", "Roll"]
