# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks on the way to a transmitter."""
