"""``solve(..., progress=True)``."""

import re
import time

import pytest

import srhx
from srhx.progress_bar import ProgressBar
from srhx.run import Settings

PROBLEM = srhx.Problem([0], [[1, 3]], [1], [[1, 1]], variables=["<b>tea", "\x1b[2Jmilk"], name="\x1b[31m")


def percentages(printed):
    return [int(number) for number in re.findall(r"(\d+)%\|", printed)]


def slow(run):
    run.offer([1, 0])
    time.sleep(0.11)
    run.report(bound=2.0, nodes=1200)
    return run.delegate("enumerate")


def test_the_bar_follows_the_search_and_ends_with_the_result(capsys):
    result = srhx.solve(PROBLEM, slow, progress=True)
    printed = capsys.readouterr()
    assert result.objective == 1.5
    assert printed.out == ""
    assert "best 0.5, bound 2, gap 300.00%, nodes 1,200" in printed.err
    assert re.fullmatch(
        r"optimal: 100%.*best 1.5, bound 1.5, gap 0.00%, nodes .*\n", printed.err.split("\r")[-1]
    )
    assert "tea" not in printed.err and "\x1b" not in printed.err


@pytest.mark.parametrize("progress", [None, False])
def test_there_is_no_bar_unless_it_is_asked_for(progress, capsys):
    srhx.solve(PROBLEM, slow, progress=progress)
    assert capsys.readouterr().err == ""


def test_a_function_is_called_and_shows_no_bar(capsys):
    states = []
    srhx.solve(PROBLEM, slow, progress=states.append)
    assert (0.5, 2.0, 1200) in [state[1:] for state in states]
    assert capsys.readouterr().err == ""


def test_the_bar_fills_with_the_gap_or_a_limit_and_never_goes_back(capsys):
    with ProgressBar(Settings(time_limit=10, node_limit=1000)) as bar:
        bar.show(srhx.Progress(1, None, None, 0))
        bar.show(srhx.Progress(1, 0.0, 4.0, 200))
        bar.show(srhx.Progress(1, 2.0, 4.0, 200))
        bar.show(srhx.Progress(1, 2.0, 3.0, 200))
        bar.show(srhx.Progress(1, 2.0, 4.0, 200))
        bar.show(srhx.Progress(11, 2.0, 3.0, 200))
    assert percentages(capsys.readouterr().err) == [0, 10, 20, 20, 50, 50, 100, 100]


def test_the_bar_ends_its_line_after_a_stop_or_an_error(capsys):
    def interrupted(run):
        raise KeyboardInterrupt

    srhx.solve(PROBLEM, interrupted, progress=True)
    assert capsys.readouterr().err.split("\r")[-1].startswith("interrupted:   0%")
    with pytest.raises(srhx.PluginError):
        srhx.solve(PROBLEM, lambda run: None, progress=True)
    assert capsys.readouterr().err.endswith("\n")
