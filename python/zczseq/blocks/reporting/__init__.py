# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that show or keep a detector's messages."""
