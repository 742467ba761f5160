# SPDX-License-Identifier: GPL-3.0-or-later
"""Running on a radio, and ending in good order."""
