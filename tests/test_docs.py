"""The manual's examples run, and its links lead somewhere.

Python blocks and the `$` lines of console blocks run. Shell blocks, which install or take long, do not.
"""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from srhx.__main__ import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def pages_with(language):
    return pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, language)], ids=lambda p: p.name)


@pytest.fixture
def here(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pages_with("python")
def test_python_examples_print_what_their_comments_say(page, here, capsys):
    code = "\n".join(blocks(page, "python"))
    exec(compile(code, page.name, "exec"), {"__name__": "example"})
    printed = capsys.readouterr().out.splitlines()
    for promise in re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE):
        assert promise in printed


@pages_with("console")
def test_commands_succeed(page, here):
    commands = re.findall(r"^\$ (.*)$", "\n".join(blocks(page, "console")), re.MULTILINE)
    assert commands
    for command in commands:
        python, flag, module, *words = shlex.split(command)
        assert (python, flag) == ("python", "-m")
        if module == "srhx":
            assert main(words) == 0, command
        else:
            done = subprocess.run([sys.executable, flag, module, *words], capture_output=True, text=True)
            assert done.returncode == 0, (command, done.stderr)


def test_the_plugin_page_shows_its_example_file_whole():
    example = (ROOT / "examples" / "random_heuristic.py").read_text()
    assert example in blocks(ROOT / "docs" / "plugins.md", "python")


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
