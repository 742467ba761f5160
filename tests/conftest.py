# SPDX-License-Identifier: GPL-3.0-or-later
import os
from pathlib import Path

import pytest
from gnuradio import zczseq

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """The folder of outside recordings. They are other people's, so they are not in the project."""
    if not SHARED_DATA.is_dir():
        reason = "the outside recordings are not in ../shared/data"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED_DATA


@pytest.fixture(scope="session")
def ds57():
    return zczseq.preset("ds57")
