"""JSON, npz and the benchmark formats; options, limits, and safe writing."""

import io
import json
import math
import os
import subprocess
import sys
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import srhx
from srhx.base import limits
from srhx.files.atomic import check_writable
from srhx.findings import Answer, Curve

STORED = Path(__file__).parent / "stored"
BASE = {"a0": [0], "a": [[1, 2]], "b0": [1], "b": [[1, 1]]}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (path := tmp_path / "data").write_bytes(content.encode() if isinstance(content, str) else content)
        return srhx.read(path, **options)

    return read


def as_json(**changes):
    return json.dumps({"format": "srhx/1"} | BASE | changes)


def as_npz(**changes):
    np.savez(out := io.BytesIO(), **(BASE | changes))
    return out.getvalue()


def as_zip(members):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return out.getvalue()


def npz_declaring(shape):
    np.lib.format.write_array_header_1_0(
        out := io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": shape}
    )
    return as_zip({f"{key}.npy": out.getvalue() for key in ("a", "a0", "b", "b0")})


REFUSED = [
    (as_json(wieghts=[1]), "Did you mean 'weights'"),
    (as_json(format="srhx/3"), "upgrade srhx"),
    (as_json(format="srhx-result/1"), "holds a result"),
    (as_json(a=[[1, math.nan]]), "a, row 1, entry 2, must be a finite number"),
    (as_json(a=[[1, 2], [3]]), "a, row 2 has 1 entries"),
    (as_json(variables=["x", "x"]), "duplicate name 'x'"),
    (as_json(constraints=[{"coefficients": [1, 1], "name": "c"}]), r"constraint 1 \('c'\): needs a lower"),
    (as_json()[:-1] + ', "a0": [1]}', "duplicate key 'a0'"),
    (as_json(a=[[0] * 20_000 + ["x" * 20_000]]), "entry 20001, must be a number"),
    (as_json(a=[[0] * 20_000] + [[]] * 20_000), "too large"),
    ('{"a": ' + "[" * 100_000, "levels of nesting"),
    (as_npz(name=np.array([{}], object)), "never pickled"),
    (as_npz(variables=np.array([2**31, 65], np.uint32).view("U1")), "beyond Unicode"),
    (as_npz(wieghts=[1]), "Did you mean 'weights'"),
    (as_npz(constraint_upper=[1]), "has 1 entries but constraint_coefficients has 0 rows"),
    (npz_declaring((10**5, 10**5)), "too large"),
    (npz_declaring((5000, 5000)), "too short for its shape"),
    (
        "type,name,weight,constant,lower,upper,"
        + ",".join(map(str, range(20_000)))
        + "\nconstraint" * 20_000,
        "too large",
    ),
    (as_zip({"content.xml": ""}), "neither an .xlsx workbook nor"),
    (b"\xd0\xcf\x11\xe0", "save it as plain .xlsx"),
    (" \n", "empty"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_bad_files_are_refused_in_little_memory(read, content, message):
    tracemalloc.start()
    try:
        with pytest.raises(srhx.ProblemError, match=message):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


def test_oversized_files_archives_and_matrices_are_refused(read, monkeypatch):
    with pytest.raises(srhx.ProblemError, match="bytes unpacked from a workbook"):
        read(as_zip({"[Content_Types].xml": bytes(limits.FREE_EXPANSION_BYTES + 1)}))
    with pytest.raises(srhx.ProblemError, match="too large"):
        srhx.Problem([0], np.broadcast_to(1.0, (10**5, 10**5)), [1], [[1]])
    monkeypatch.setattr(limits, "MOST_BYTES", 1000)
    for content in (as_json(name="x" * 1000), as_zip({"a.npy": bytes(2000)})):
        with pytest.raises(srhx.ProblemError, match=r"too large.*bytes"):
            read(content)


def test_plain_savez_and_utf16_json_are_read(read):
    assert read(as_npz()).digest == read(as_json().encode("utf-16")).digest == srhx.Problem(**BASE).digest


def test_options_are_checked(read):
    assert read(as_json(cardinality=[1, 2]), max_items=1).cardinality == (1, 1)
    for options, message in [
        ({"max_item": 1}, "Did you mean 'max_items'"),
        ({"sheet": "a"}, "unknown option"),
        ({"format": "sem"}, "Did you mean 'sen'"),
        ({"format": "hm14", "beta": 1}, "needs the options alpha, sites"),
        ({"encoding": "klingon"}, "unknown encoding"),
    ]:
        with pytest.raises(srhx.ProblemError, match=message):
            read(as_json(), **options)


def test_sen(read):
    text = "2\n2\n1 2\n3 4\n5 6\n7 8\n0.25 0.5\n"
    problem = read(text, format="sen", v0=2, max_items=1, capacity=3, block_limit=1, blocks=2)
    assert problem.objective([0, 1]) == pytest.approx((12 / 4 + 32 / 6) / 2)
    assert (problem.cardinality, problem.constraint_names) == ((0, 1), ("capacity", "block 1", "block 2"))
    assert problem.constraints[0].coefficients.tolist() == [0.25, 0.5]
    assert read(text + "9 9\n", format="sen", v0=2).weights.tolist() == [0.25, 0.5]
    with pytest.raises(srhx.ProblemError, match=r"line 4 \(row 2 of 2 of the weights\) has 1 values"):
        read(text.replace("3 4", "3"), format="sen", v0=2)


def test_hm14(read):
    problem = read("2 2 1\n3 5\n-1 -900\n-2 -1\n-4 -3\n", format="hm14", beta=2, alpha=0.5, sites=1)
    assert problem.objective([1, 0]) == pytest.approx(3 / (1 + math.exp(3)) + 5)
    assert problem.cardinality == (1, 1)


def test_bcso(read):
    text = "2 2 4\n\n0 1\n1 2\n\n-1 0\n-2 1\n\n0 0\n-1 1\n\n1 3\n2 4\n"
    problem = read(text, format="bcso", levels=3, max_items=2)
    first, second = math.exp(-1), math.exp(-5)
    value = (first + 3 * second) / (1 + first + second) + (2 + 3 * math.exp(-2)) / (3 + math.exp(-2))
    assert problem.objective([1, 0, 0, 0, 1, 0]) == pytest.approx(value)
    assert problem.is_feasible([1, 0, 0, 0, 1, 0])
    assert not problem.is_feasible([1, 1, 0, 0, 0, 0]) and not problem.is_feasible([0, 1, 0, 0, 1, 0])


def test_guo(read):
    entry = {"u": [[1, 2], [3, 4]], "price": [[5, 6]], "v0": [1, 2], "omega": [0.25, 0.75]}
    for group in ("2_2", 22):
        problem = read(json.dumps({"2_2": {"data": [{}, entry]}}), format="guo", group=group, index=1)
        assert problem.objective([1, 0]) == pytest.approx(0.25 * 5 / 2 + 0.75 * 15 / 5)


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "p.json").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(srhx.ProblemError, match="No space left"):
        srhx.write(srhx.Problem(**BASE), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_writing_follows_a_link_and_keeps_the_mode(tmp_path):
    (target := tmp_path / "target").touch(mode=0o600)
    (link := tmp_path / "p.json").symlink_to(target)
    srhx.write(srhx.Problem(**BASE), link)
    assert (link.is_symlink(), target.stat().st_mode & 0o777, srhx.read(target).n) == (True, 0o600, 2)


def test_a_name_that_starts_with_a_tilde_is_an_ordinary_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    srhx.write(srhx.Problem(**BASE), "~draft.json")
    assert srhx.read("~draft.json").n == 2


def test_bad_destinations_are_refused(tmp_path):
    for path, message in [(tmp_path, "it is a folder"), (tmp_path / "no" / "r.json", "no folder")]:
        with pytest.raises(srhx.ProblemError, match=message):
            check_writable(path)
    with pytest.raises(srhx.ProblemError, match=r"srhx\.export"):
        srhx.write(srhx.Problem(**BASE), tmp_path / "p.lp")
    with pytest.raises(srhx.ProblemError, match=r"use \.json"):
        srhx.write(srhx.read_result(STORED / "result-1.json"), tmp_path / "r.npz")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["r.png", "r.PDF", "r.jpg", "r.svg", "r.xml", "r.docx", "r.md", "r.json.gz"])
def test_json_is_never_written_under_the_ending_of_another_format(name, tmp_path):
    with pytest.raises(srhx.ProblemError, match=r"use \.json"):
        srhx.write(srhx.read_result(STORED / "result-1.json"), tmp_path / name)


@pytest.mark.parametrize("name", ["p", "p.txt", "p.dat", "p.1", "gap-0.05"])
def test_a_neutral_ending_gets_json(name, tmp_path):
    srhx.write(srhx.Problem(**BASE), tmp_path / name)
    assert json.loads((tmp_path / name).read_text())["a"] == BASE["a"]


def test_sheets_whose_titles_clash_twice_are_numbered_on(tmp_path):
    problem = srhx.assortment({"tea": 4, "milk": 1}, weights=[[1, 1]])
    steps = tuple(srhx.curve(problem, limits=[1, 2]))
    # The third curve's sheet is the sixth, so its first number is 5.
    curves = tuple(Curve(name, None, steps) for name in ("a", "a 5", "A"))
    srhx.write(Answer(steps[0].result, curves=curves), tmp_path / "answer.xlsx")
    titles = openpyxl.load_workbook(tmp_path / "answer.xlsx").sheetnames
    assert titles[3:6] == ["Curve of a", "Curve of a 5", "Curve of A 6"]


def test_a_solve_loads_no_module_for_tables_or_pages():
    script = (
        "import sys, srhx; srhx.solve(srhx.assortment({'tea': 4}, weights=[[1]])); "
        "print([name for name in sys.modules if name.startswith(('srhx.files.layouts', 'srhx.files.page'))])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
