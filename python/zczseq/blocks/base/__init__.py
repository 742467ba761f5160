# SPDX-License-Identifier: GPL-3.0-or-later
"""What every block builds on: its life, its errors, its input and its messages."""
