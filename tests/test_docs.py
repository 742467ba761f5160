# SPDX-License-Identifier: GPL-3.0-or-later
"""Every command and snippet of the manual runs, and every link leads somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^(<!-- not run: [^\n]+ -->\n)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def script_of(page):
    """One Python program that runs a page's blocks in order, so that they share names and files."""
    lines = ["import subprocess as _subprocess"]
    for excuse, language, code in BLOCK.findall(text_of(page)):
        assert language in {"sh", "python", "text", "json", "bibtex"}, code
        if language == "python" and not excuse:
            lines.append(code)
        elif language == "sh" and not excuse:
            lines.append(
                f"_subprocess.run(['bash', '-exo', 'pipefail', '-c', {code!r}], check=True)"
            )
    return "\n".join(lines)


@pytest.mark.parametrize("page", PAGES)
def test_the_blocks_of_a_page_run(page, tmp_path):
    commands = Path(sys.executable).parent
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "gr-zczseq").symlink_to(commands / "gr-zczseq")
    (tmp_path / "page.py").write_text(script_of(page), encoding="utf-8")
    environment = os.environ | {"PATH": f"{commands}{os.pathsep}{os.environ['PATH']}"}
    run = subprocess.run(
        [sys.executable, "page.py"],
        cwd=tmp_path,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout[-2000:] + run.stderr[-2000:]


@pytest.mark.parametrize("page", PAGES)
def test_the_links_of_a_page_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text_of(page))
    ):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    assert [page for page in PAGES[1:] if f"({page})" not in text_of("README.md")] == []
    manual = "".join(map(text_of, PAGES))
    assert [path.name for path in ROOT.glob("docs/images/*") if path.name not in manual] == []
