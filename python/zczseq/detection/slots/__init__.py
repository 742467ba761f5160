# SPDX-License-Identifier: GPL-3.0-or-later
"""The slot detector: `grid` places the slots, and `search` decides who is in one."""
