# SPDX-License-Identifier: GPL-3.0-or-later
from pathlib import Path

ROOT = Path(__file__).parents[1]
FOLDERS = ("benchmarks", "docs", "examples", "grc", "python", "tests")
SUFFIXES = {".cc", ".h", ".in", ".py", ".pyi", ".yml"}


def test_every_source_file_names_the_licence():
    files = [ROOT / "gr-zczseq", ROOT / "CMakeLists.txt"] + [
        path
        for folder in FOLDERS
        for path in (ROOT / folder).rglob("*")
        if path.suffix in SUFFIXES or path.name == "CMakeLists.txt"
    ]
    line = "SPDX-License-Identifier: GPL-3.0-or-later"
    assert [path for path in files if line not in path.read_text()[:100]] == []
