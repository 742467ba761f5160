# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading what the user has typed, and the files that flags name."""
