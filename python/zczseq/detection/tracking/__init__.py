# SPDX-License-Identifier: GPL-3.0-or-later
"""Slots whose timing is not given: finding it, and following its drift."""
