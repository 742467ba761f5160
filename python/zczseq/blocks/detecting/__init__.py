# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that search a stream, and the tags that they write."""
