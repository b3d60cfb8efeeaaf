"""The manual's examples run as printed, and its links lead somewhere.

Each Python block runs as a program of its own, and each `$` line of a console block as a command. Shell
blocks, which install, download or take long, do not run.
"""

import csv
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import srhx
from docs import api_page, hooks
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


def test_the_example_of_an_experiment_runs(tmp_path, monkeypatch, capsys):
    (experiment,) = blocks(ROOT / "docs" / "experiments.md", "yaml")
    file = tmp_path / "my-conf" / "experiment" / "starts.yaml"
    file.parent.mkdir(parents=True)
    file.write_text(experiment)
    monkeypatch.chdir(tmp_path)
    smaller = ["instance.m=2", "instance.n=5", "instance.seed=0", "tracking=none"]
    assert solve_main(["--config-dir", "my-conf", "+experiment=starts", *smaller]) == 0
    assert "3 jobs: 3 optimal" in capsys.readouterr().out


def test_the_example_of_an_entry_point_is_that_of_its_package():
    (entry_point,) = blocks(ROOT / "docs" / "plugins.md", "toml")
    assert entry_point in (ROOT / "examples" / "srhx-conditional" / "pyproject.toml").read_text()


def sample_table(section):
    """The rows of the first table under this heading of tables.md."""
    _, _, text = (ROOT / "docs" / "tables.md").read_text().partition(f"\n## {section}\n")
    heading, _rule, *rows = re.search(r"(^\|.*\n)+", text, re.MULTILINE)[0].splitlines()
    return [[cell.strip() for cell in row.split("|")[1:-1]] for row in (heading, *rows)]


@pytest.mark.parametrize(
    ("section", "options", "size"),
    [
        ("Products", {}, (2, 2)),
        ("Bare names", {}, (2, 1)),
        ("A row for each pair", {}, (2, 2)),
        ("Price ladders", {}, (2, 8)),
        ("Part-worths", {}, (2, 3)),
        ("Survey exports", {"values": "utility", "threshold": 1.0, "sites": 2}, (2, 3)),
        ("General problem", {}, (1, 2)),
    ],
)
def test_a_sample_table_is_read_as_printed(section, options, size, tmp_path):
    with open(tmp_path / "table.csv", "w", newline="") as file:
        csv.writer(file).writerows(sample_table(section))
    problem = srhx.read(tmp_path / "table.csv", **options)
    assert (problem.m, problem.n) == size
    assert srhx.solve(problem).status == "optimal"


def test_the_api_page_has_every_public_name():
    shown = [name.removeprefix("srhx.") for name in api_page.ENTRY.findall(api_page.PAGE.read_text())]
    public = list(srhx.__all__)
    public += [f"hookspecs.{kind}" for kind in HOOKS]
    public += [f"testing.{name}" for name in testing.__all__]
    public += [f"native.api.{name}" for name in api.__all__]
    assert sorted(shown) == sorted(public)


def test_the_api_page_has_the_calls_and_summaries_of_the_code():
    page = api_page.PAGE.read_text()
    assert page == api_page.updated(page), "run python docs/api_page.py"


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
