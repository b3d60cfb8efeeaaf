"""The manual's examples run as printed, and its links lead somewhere.

Each Python block runs as a program of its own, and each `$` line of a console block as a command. Shell
blocks, which install, download or take long, do not run.
"""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import srhx
from docs import hooks
from srhx import testing
from srhx.__main__ import main as solve_main
from srhx.hookspecs import HOOKS
from srhx.native import api
from srhx.report.__main__ import main as report_main

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [README, *MANUAL]
# These commands run in the test's own process, which saves their imports.
MAIN = {"srhx": solve_main, "srhx.report": report_main}


def fenced(page):
    """The language and the text of each block, in the page's order."""
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def blocks(page, language):
    return [text for own, text in fenced(page) if own == language]


def run_program(code, file, capsys):
    """A comment after a `print` is a line that the program must print."""
    file.write_text(code)
    capsys.readouterr()
    runpy.run_path(str(file), run_name="__main__")
    printed = capsys.readouterr().out.splitlines()
    for promise in re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE):
        assert promise in printed, code


def run_commands(text):
    commands = re.findall(r"^\$ (.*)$", text, re.MULTILINE)
    assert commands
    for command in commands:
        python, flag, module, *words = shlex.split(command)
        assert (python, flag) == ("python", "-m")
        if module in MAIN:
            assert MAIN[module](words) == 0, command
        else:
            done = subprocess.run([sys.executable, flag, module, *words], capture_output=True, text=True)
            assert done.returncode == 0, (command, done.stdout, done.stderr)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python") or blocks(page, "console")],
    ids=lambda p: p.name,
)
def test_each_example_runs_by_itself(page, tmp_path, monkeypatch, capsys):
    """The examples of a page share nothing but a folder, where a report finds the runs logged before it."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for number, (language, text) in enumerate(fenced(page)):
        if language == "python":
            run_program(text, tmp_path / f"example_{number}.py", capsys)
        elif language == "console":
            run_commands(text)


def test_no_example_escapes_the_tests_by_its_language():
    languages = {language for page in PAGES for language, _ in fenced(page)}
    assert languages <= {"python", "console", "sh", "text", "toml", "yaml"}


@pytest.mark.parametrize(
    ("page", "file"),
    [
        ("plugins.md", "random_heuristic.py"),
        ("tutorial.md", "size_row.py"),
        ("native-plugins.md", "srhx-separate/srhx_separate.py"),
    ],
)
def test_a_page_shows_its_example_file_whole(page, file):
    assert (ROOT / "examples" / file).read_text() in blocks(ROOT / "docs" / page, "python")


def test_the_api_page_has_every_public_name():
    shown = re.findall(r"^::: srhx\.(.*)$", (ROOT / "docs" / "api.md").read_text(), re.MULTILINE)
    hooks, checks = (f"hookspecs.{kind}" for kind in HOOKS), (f"testing.{name}" for name in testing.__all__)
    assert sorted(shown) == sorted(
        [*srhx.__all__, *hooks, *checks, *(f"native.api.{name}" for name in api.__all__)]
    )


def test_the_index_lists_each_page_once():
    listed = [page for section in hooks.sections().values() for page in section.values()]
    assert sorted([*listed, "index.md"]) == sorted(page.name for page in MANUAL)


def test_the_index_lists_each_notebook():
    index = (ROOT / "docs" / "index.md").read_text()
    notebooks = {file.name for file in (ROOT / "examples").glob("*.ipynb")}
    assert set(re.findall(r"`(\S+\.ipynb)`", index)) == notebooks


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
