# SPDX-License-Identifier: GPL-3.0-or-later
"""Searching a recording, and explaining a search that finds nothing."""
