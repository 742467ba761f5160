# SPDX-License-Identifier: GPL-3.0-or-later
"""The file formats, each with what reads its header."""
