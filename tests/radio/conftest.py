# SPDX-License-Identifier: GPL-3.0-or-later
import pytest


@pytest.fixture(autouse=True)
def private_air(tmp_path, monkeypatch):
    """Virtual USRPs meet in the temporary folder, and one that is killed leaves its file there."""
    folder = tmp_path / "air"
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
