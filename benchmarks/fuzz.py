"""Coverage-guided fuzzing of the readers, with atheris. Anything but a ProblemError is a fault.

    python benchmarks/fuzz.py [--seconds 600] [--folder fuzz] [TARGET ...]

The targets, by default all, run at once in a process each. The folder keeps each target's log, its corpus,
from which a later run continues, and one input for each place that raised a fault. An input's first byte
chooses the options. The output is a Markdown table, and the exit status is 1 after any fault.
"""

import argparse
import csv
import io
import re
import subprocess
import sys
import tempfile
import traceback
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import atheris

IS_TARGET = any(word.startswith("--here") for word in sys.argv)
SOLVING = [f"srhx.{name}" for name in ("answers", "milp", "pipeline", "registry", "run", "models.algebra")]

with atheris.instrument_imports(include=["srhx"], exclude=SOLVING) if IS_TARGET else nullcontext():
    import srhx
    from srhx.files import layouts
    from srhx.files.cells import Cell, Row
    from srhx.files.sheet import Sheet

ROOT = Path(__file__).parents[1]
SAMPLES = [
    ROOT / "examples",
    *(ROOT / "tests" / name for name in ("files/stored", "faults", "faults/tables", "questions", "cases")),
]
NEXT = b"\n\f"
"""What separates the members of an archive, or the sheets of a book. The first line of each is its name."""
TABLE_OPTIONS: list[dict[str, Any]] = [
    {},
    {"decay": "power", "beta": 2, "sites": 1},
    {"reach": 3, "max_items": 2},
    {"rivals": ["rival"], "sparse": True},
    {"ignore": ["SKU", "Brand", "Supplier"], "objective": "revenue"},
    {"ignore": "Rent", "decay": "exponential", "beta": 0.3},
    {"values": "utility", "price_coefficients": -1, "decimal": "comma"},
    {"none": False, "objective": "share"},
    {"values": "utility", "threshold": 1, "sites": 2},
    {"decay": "power", "beta": 2, "rivals": "MegaMart", "coordinates": "latlon"},
]
WORDS = (
    "product|site|segment|customer|name|role|price|prices|revenue|unit cost|fixed cost|category|force|today|"
    "optional|price today|weight: |utility: |distance: |capacity: |share|no purchase|competitor|rival|own|"
    "demand|size|latitude|longitude|price coefficient|[share]|[rival]|[if then]|[not both]|[one of]|[max]|"
    "[max items: |[sites]|[cost]|[today]|[forbidden]|[decay]|[beta]|[reach]|[objective]|if | then |Total|"
    "-inf|1e308|1e-320|null|true|NaN|=|%|"
    ",-|$|EUR| (km)| SE|Utility|RLH|A1B2|size_1|ID|Rules|Costs|Distances|Source:"
)


class Target(NamedTuple):
    """A reader, the options to try it with, and the inputs to start from."""

    read: Callable[[Path, bytes, dict[str, Any]], object]
    options: list[dict[str, Any]]
    seeds: Callable[[], list[bytes]]


class Typed(Sheet):
    """A worksheet from comma-separated text, which tries the layouts faster than a real workbook can."""

    def __init__(self, title: str, content: str) -> None:
        self.title = title
        self._lines = content.split("\n")

    def rows(self) -> Iterator[Row]:
        for number, line in enumerate(self._lines, 1):
            texts = map(str.strip, line.split(","))
            cells: list[Cell] = [float(c) if re.fullmatch(r"-?\d{1,9}(\.\d+)?", c) else c for c in texts]
            if any(cell != "" for cell in cells):
                yield Row(number, cells)

    def size(self, enough: int) -> int:
        return 0


def members(data: bytes) -> dict[str, bytes]:
    parts = (part.partition(b"\n") for part in data.split(NEXT))
    return {name[:99].decode(errors="replace"): content for name, _, content in parts}


def read_file(path: Path, data: bytes, options: dict[str, Any]) -> object:
    path.write_bytes(data)
    return srhx.read(path, **options)


def read_result(path: Path, data: bytes, options: dict[str, Any]) -> object:
    path.write_bytes(data)
    return srhx.read_result(path)


def read_archive(path: Path, data: bytes, options: dict[str, Any]) -> object:
    """The input is packed first, so that changes reach the members and do not just break a checksum."""
    if data.startswith(b"PK"):
        return read_file(path, data, options)
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in members(data).items():
            archive.writestr(zipfile.ZipInfo(name.replace("\0", "") + "x" * (not name.strip("\0"))), content)
    return read_file(path, packed.getvalue(), options)


def read_sheets(path: Path, data: bytes, options: dict[str, Any]) -> object:
    return layouts.read(
        [Typed(name, text.decode(errors="replace")) for name, text in members(data).items()], options
    )


def samples(*suffixes: str) -> list[bytes]:
    paths = sorted(path for folder in SAMPLES for path in folder.iterdir() if path.suffix in suffixes)
    return [path.read_bytes() for path in paths if path.stat().st_size < 12_000]


def unpacked(suffix: str) -> list[bytes]:
    archives = [zipfile.ZipFile(io.BytesIO(data)) for data in samples(suffix)]
    parts = ([n.encode() + b"\n" + a.read(n) for n in a.namelist() if "theme" not in n] for a in archives)
    return [*samples(suffix)[:1], *map(NEXT.join, parts)]


def books() -> list[bytes]:
    import openpyxl

    found = [b"Sheet\n" + data + NEXT + b"Rules\nmax items,2" for data in samples(".csv") if len(data) < 1000]
    for data in samples(".xlsx"):
        sheets = []
        for page in openpyxl.load_workbook(io.BytesIO(data)):
            csv.writer(text := io.StringIO()).writerows([[page.title], *list(page.values)[:12]])
            sheets.append(text.getvalue().replace("\r", "").encode())
        found += [NEXT.join(sheets)] * bool(sheets)
    return found


def public(options: dict[str, Any], seed: bytes) -> Target:
    return Target(read_file, [options], lambda: [seed])


TARGETS = {
    "csv": Target(read_file, TABLE_OPTIONS, lambda: samples(".csv", ".tsv")),
    "xlsx": Target(read_archive, TABLE_OPTIONS, lambda: unpacked(".xlsx")),
    "sheets": Target(read_sheets, TABLE_OPTIONS, books),
    "packed": Target(read_file, TABLE_OPTIONS[:1], lambda: samples(".parquet", ".gz")),
    "json": Target(read_file, [{"format": "json"}], lambda: samples(".json")),
    "npz": Target(read_archive, [{}], lambda: unpacked(".npz")),
    "result": Target(
        read_result, [{}], lambda: [data for data in samples(".json") if b"srhx-result" in data]
    ),
    "sen": public({"format": "sen", "v0": 1, "capacity": 1}, b"2\n2\n1 2\n3 4\n5 6\n7 8\n0.25 0.5\n"),
    "hm14": public(
        {"format": "hm14", "beta": 2, "alpha": 1, "sites": 1}, b"2 2 1\n3 5\n-1 -9\n-2 -1\n-4 -3\n"
    ),
    "guo": public(
        {"format": "guo", "group": "g"},
        b'{"g": {"data": [{"u": [[1, 2]], "price": [5, 6], "v0": [1], "omega": [1]}]}}',
    ),
    "bcso": public({"format": "bcso", "levels": 3}, b"1 2 4\n0 1\n-1 0\n-2 1\n1 3\n2 4\n"),
}


def fuzz(name: str, folder: Path, seconds: int) -> None:
    """Run one target in this process. libFuzzer ends the process."""
    target = TARGETS[name]
    corpus = folder / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore")
    for k, seed in enumerate(target.seeds()):
        for choice in range(len(target.options)):
            (corpus / f"seed-{k}-{choice}").write_bytes(bytes([choice]) + seed)
    (folder / "words").write_text("".join(f'"{word}"\n' for word in WORDS.split("|")))
    warnings.simplefilter("error", RuntimeWarning)
    path = Path(tempfile.mkdtemp(dir=folder), "input")

    def one(data: bytes) -> None:
        try:
            target.read(path, data[1:], dict(target.options[sum(data[:1]) % len(target.options)]))
        except srhx.ProblemError:
            pass
        except Exception as error:
            place = [
                frame for frame in traceback.extract_tb(error.__traceback__) if "srhx" in frame.filename
            ][-1]
            fault = folder / f"fault-{type(error).__name__}-{Path(place.filename).stem}-{place.lineno}"
            if not fault.exists():
                fault.write_bytes(data)
                traceback.print_exc()

    flags = [
        f"-max_total_time={seconds}",
        "-timeout=120",
        "-print_final_stats=1",
        f"-dict={folder / 'words'}",
    ]
    atheris.Setup([sys.argv[0], *flags, f"-artifact_prefix={folder}/fault-", str(corpus)], one)
    atheris.Fuzz()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(TARGETS))
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--folder", type=Path, default=Path("fuzz"))
    parser.add_argument("--here", choices=TARGETS, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.here:
        fuzz(options.here, options.folder / options.here, options.seconds)
    running = {}
    for name in options.targets or TARGETS:
        (folder := options.folder / name).mkdir(parents=True, exist_ok=True)
        for old in folder.glob("fault-*"):
            old.rename(folder / f"earlier-{old.name}")
        command = [
            sys.executable,
            __file__,
            f"--here={name}",
            f"--seconds={options.seconds}",
            f"--folder={options.folder}",
        ]
        with open(folder / "log", "w") as log:
            running[name] = subprocess.Popen(command, stdout=log, stderr=log)
    print("| target | executions | faults |\n|---|--:|---|")
    failed = False
    for name, process in running.items():
        status = process.wait()
        folder = options.folder / name
        count = re.search(r"number_of_executed_units: *(\d+)", (folder / "log").read_text(errors="replace"))
        faults = [path.name for path in folder.glob("fault-*")] + [f"exit status {status}"] * bool(status)
        print(f"| {name} | {int(count[1]) if count else 0:,} | {', '.join(faults) or 'none'} |", flush=True)
        failed |= bool(faults)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
