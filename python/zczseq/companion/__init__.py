# SPDX-License-Identifier: GPL-3.0-or-later
"""What the GRC block descriptions call. Only `locate` is public, since generated scripts use it."""

from ._callbacks import settings_code as settings_code
from ._editor import flowgraph_file as flowgraph_file
from ._paths import locate
from ._validation import check_block as check_block
from ._validation import require as require
from ._variable import check_preamble as check_preamble
from ._variable import preamble as preamble
from ._variable import preamble_code as preamble_code
from ._variable import sequence_count as sequence_count

__all__ = ["locate"]
