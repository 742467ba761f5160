# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that take the samples at a detector's tags."""
