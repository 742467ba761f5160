# SPDX-License-Identifier: GPL-3.0-or-later
"""The free-running detector: `scan` finds hits, and `queue` hands them to the receiver."""
