# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing IQ files, their annotations, and exported sequences."""
