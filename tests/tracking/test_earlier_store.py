"""The rows and files of stores written by commits 3c4a53e and 19b4983, in a folder that has since moved."""

import csv
import io
import json
import pickle
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import srhx
from srhx import tracking
from srhx.__main__ import main
from srhx.report.__main__ import main as report
from srhx.result import Result
from tests.tracking.solves import opened, runs

STORED = json.loads(Path(__file__).with_name("store-3c4a53e.json").read_bytes())
SECOND = json.loads(Path(__file__).with_name("store-19b4983.json").read_bytes())
RESULTS = Path(__file__).parents[1] / "files" / "stored"
pytestmark = pytest.mark.filterwarnings("ignore:the MLflow store has moved")


def restore(stored, folder):
    with closing(sqlite3.connect("mlflow.db")) as db, db:
        for table, (columns, *rows) in stored["tables"].items():
            marks = ", ".join("?" * len(columns))
            db.executemany(f"INSERT OR REPLACE INTO {table} ({', '.join(columns)}) VALUES ({marks})", rows)
    for name, text in stored["files"].items():
        if name.startswith("mlflow-unsent"):
            text = text.replace("/home/user/study", str(folder))  # it waits for one store, by its address
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


@pytest.fixture
def earlier(client, here):
    restore(STORED, here)
    return runs(client)


@pytest.fixture
def second(client, here):
    """The runs of the second release. The end of the last one waits in mlflow-unsent/."""
    restore(SECOND, here)
    return runs(client)


def test_every_run_opens_whole(earlier, client):
    tracker = opened()
    assert [(r.info.status, r.data.to_dictionary()) for r in runs(client)] == [
        (r.info.status, r.data.to_dictionary()) for r in earlier
    ]
    assert [run.info.status for run in earlier] == ["FINISHED"] * 5 + ["FAILED"]
    for run in earlier:
        tags, files = run.data.tags, f"mlruns/artifacts/{run.info.run_id}/artifacts"
        assert tracking.recall(None, run.info.run_id).config == STORED["files"][f"{files}/config.yaml"]
        if "resume_key" in tags:
            run_id, result = tracker.finished(tags["data_hash"], tags["code_version"], [tags["resume_key"]])
            assert run_id == run.info.run_id and isinstance(result, Result)
            assert json.loads(STORED["files"][f"{files}/result.json"]).items() <= result.to_dict().items()


def test_it_is_reported(earlier, capsys):
    assert report(["--format", "csv"]) == 0
    rows = csv.DictReader(io.StringIO(capsys.readouterr().out))
    assert [(row["method"], row["runs"], row["solved"], row["failed"]) for row in rows] == [
        ("enumerate", "1", "1", "0"),
        ("custom_bb lin3 local_search", "1", "1", "0"),
        ("direct lin3", "1", "1", "0"),
        ("heuristic broken", "1", "", "1"),
        ("heuristic tabu", "2", "", "0"),
    ]
    assert report(["--format", "html"]) == 0
    page = capsys.readouterr().out
    assert all(
        text in page for text in ("shop.json", "not written yet", "Machine: not recorded", "3 × 6, seed 0")
    )


def test_a_command_resumes_in_it(earlier, client):
    """The solving code has changed since, so the job is solved once more, and then no more."""
    for _ in range(2):
        assert (
            main(["strategy=direct", "formulation=lin3", "instance.m=3", "instance.n=6", "resume=true"]) == 0
        )
    *_, new = found = runs(client)
    assert len(found) == len(earlier) + 1
    assert new.data.tags["data_hash"] == earlier[0].data.tags["data_hash"]
    assert new.data.metrics["objective"] == pytest.approx(earlier[0].data.metrics["objective"])


@pytest.mark.filterwarnings("ignore:logged 1 earlier run")
def test_the_second_releases_runs_open_whole_and_its_unsent_run_is_logged(second, client, here):
    assert second[-1].info.status == "RUNNING"
    tracker = opened()
    *kept, sent = runs(client)
    assert [run.data.to_dictionary() for run in kept] == [run.data.to_dictionary() for run in second[:-1]]
    assert (sent.info.status, sent.data.metrics["objective"]) == ("FINISHED", pytest.approx(2.991831))
    assert not (here / "mlflow-unsent").exists()
    answered = [run for run in runs(client) if "resume_key" in run.data.tags]
    assert len(answered) == 5
    for run in answered:
        tags = run.data.tags
        _, result = tracker.finished(tags["data_hash"], tags["code_version"], [tags["resume_key"]])
        stored = here / "mlruns" / "artifacts" / run.info.run_id / "artifacts" / "result.json"
        assert json.loads(stored.read_text()).items() <= result.to_dict().items()


@pytest.mark.filterwarnings("ignore:logged 1 earlier run")
def test_a_run_that_the_second_release_could_not_even_create_is_logged_whole(client, here):
    text = Path(__file__).with_name("unsent-19b4983.json").read_text()
    kept = json.loads(text.replace("/home/user/study", str(here)))["run"]
    restore({"tables": {}, "files": {f"mlflow-unsent/{kept['key']}/run.json": text}}, here)
    tracker = opened()
    (run,) = runs(client)
    assert run.info.status == "FINISHED"
    assert run.data.params == kept["opening"]["params"] | kept["closing"]["params"]
    assert run.data.metrics == {key: value for key, value, _, _ in kept["closing"]["metrics"]}
    tags = run.data.tags
    assert (kept["opening"]["tags"] | kept["closing"]["tags"]).items() <= tags.items()
    _, result = tracker.finished(tags["data_hash"], tags["code_version"], [tags["resume_key"]])
    assert result.objective == run.data.metrics["objective"]
    assert not (here / "mlflow-unsent").exists()


def test_the_second_releases_runs_are_reported(second, capsys):
    assert report(["--format", "csv", "--study", "first", "second"]) == 0
    rows = csv.DictReader(io.StringIO(capsys.readouterr().out))
    assert [(row["method"], row["solved"], row["failed"], row["metric.count"]) for row in rows] == [
        ("custom_bb lin3 local_search", "1", "0", ""),
        ("direct lin3", "1", "0", ""),
        ("heuristic broken", "", "1", ""),
        ("heuristic first", "", "0", "2"),
    ]
    assert report([]) == 0
    text = capsys.readouterr().out
    assert all(words in text for words in ("shop.csv", "not written yet", "too small", "A processor"))


def test_the_runs_of_both_releases_run_again(client, here):
    for stored, chosen in ((STORED, [0]), (SECOND, [0, 1, 2, 3])):
        restore(stored, here)
        ids = {row[0] for row in stored["tables"]["runs"][1:]}
        own = [run for run in runs(client) if run.info.run_id in ids]
        for run in (own[k] for k in chosen):
            before = {known.info.run_id for known in runs(client)}
            assert main(["--rerun", run.info.run_id]) == 0
            (again,) = [new for new in runs(client) if new.info.run_id not in before]
            assert again.data.tags["data_hash"] == run.data.tags["data_hash"]
            assert again.data.metrics["objective"] == pytest.approx(run.data.metrics["objective"])


def test_the_second_releases_result_files_open_whole():
    stored = json.loads((RESULTS / "result-19b4983.json").read_text())
    result = srhx.read_result(RESULTS / "result-19b4983.json")
    fields = result.to_dict()
    assert stored.keys() - fields.keys() == {"ranked"}
    assert all(stored[name] == fields[name] for name in stored.keys() & fields.keys())
    pickled = pickle.loads((RESULTS / "result-19b4983.pickle").read_bytes())
    assert (pickled.selected, pickled.to_dict().keys()) == (result.selected, fields.keys())


def test_the_second_releases_runs_are_a_frame_and_a_pack(second, here, capsys):
    frame = srhx.runs()
    assert frame.status.tolist() == ["optimal"] * 3 + ["feasible", "failed", "skipped", "killed"]
    assert frame["instance.max_items"][2] == 3 and frame.error[4].endswith("not written yet")
    assert report(["--pack", "packed"]) == 0
    assert "5 runs kept no record of their files" in capsys.readouterr().err
    for place, name in (("instances", "shop.csv"), ("plugins", "mine.py")):
        assert (here / "packed" / place / name).read_text() == SECOND["files"][name]
