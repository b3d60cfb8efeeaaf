import csv
import datetime
import io
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import srhx
from srhx.registry import installed

STORED = Path(__file__).parent / "stored"
EXAMPLES = Path(__file__).parents[2] / "examples"
PRODUCTS = (STORED / "products-1.csv").read_text("utf-8")
SITES = (STORED / "sites-1.tsv").read_text("utf-8")
GENERAL = (STORED / "problem-1.csv").read_text("utf-8")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (path := tmp_path / "table.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return srhx.read(path, **options)

    return read


def cells_of(text):
    return list(csv.reader(io.StringIO(text), delimiter="\t" if "\t" in text else ","))


def saved(text, delimiter=",", change=str, **dialect):
    csv.writer(out := io.StringIO(), delimiter=delimiter, **dialect).writerows(
        map(change, row) for row in cells_of(text)
    )
    return out.getvalue()


def workbook(*sheets, change=lambda page: None):
    book = openpyxl.Workbook()
    for k, text in enumerate(sheets):
        page = book.create_sheet(f"Data {k}")
        for row in cells_of(text):
            page.append([float(c) if re.fullmatch(r"-?[\d.]+", c) else c or None for c in row])
    change(page)
    book.save(out := io.BytesIO())
    return out.getvalue()


def test_the_product_table_means_what_it_says(read):
    problem = read(PRODUCTS)
    revenue = 0.3 * 5.97 / 3 + 0.45 * 4.36 / 2.2 + 0.25 * 5.83 / 3.7
    assert problem.objective([1, 1, 0, 0, 0, 0, 0, 0]) == pytest.approx(revenue - 0.07)
    assert (problem.cardinality, problem.ratios) == ((0, 5), ("students", "families", "retirees"))
    assert {c.name: (c.coefficients.tolist(), c.lower, c.upper) for c in problem.constraints} == {
        "shelf": ([2, 3, 2, 2, 1, 1, 4, 3], None, 11),
        "category coffee": ([1, 1, 1, 1, 0, 0, 0, 0], None, 2),
        "forced in": ([0, 1, 0, 0, 0, 0, 0, 0], 1, None),
    }


def test_the_site_table_means_what_it_says(read):
    problem = read(SITES)
    lead = np.array([-0.4, -2.1, -1.6, -3.8]) - [-0.9, -1.7, -1.2, -1.5]
    assert problem.contributions([1, 0, 0, 0, 0]) == pytest.approx(
        [5200, 3100, 4400, 6800] / (1 + np.exp(-lead))
    )
    assert (problem.cardinality, problem.constraint_names) == ((3, 3), ("budget",))
    assert read(SITES, max_items=2).cardinality == (0, 2)
    assert read(SITES.replace("-0.4", "-inf")).a[0, 0] == 0


def test_revenues_by_segment_are_matched_by_name(read):
    problem = read("product,revenue: B,Weight: a,weight: b,revenue: a\ntea,7,1,2,5\n")
    assert problem.a.tolist() == [[5], [14]]


def test_the_examples_agree():
    for stem in ("products", "problem", "sites"):
        files = [path for path in EXAMPLES.glob(f"{stem}.*") if path.suffix != ".ipynb"]
        assert len({srhx.read(path).digest for path in files}) == 1


FORMS = {
    "mark": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.encode("utf-16"),
    "utf-16 without a mark": lambda t: t.encode("utf-16-be"),
    "old Mac lines": lambda t: t.replace("\n", "\r"),
    "decimal commas": lambda t: "sep=;\n" + saved(t, ";", lambda c: c.replace(".", ",")),
    "quoted decimal commas": lambda t: saved(t, ",", lambda c: c.replace(".", ","), quoting=csv.QUOTE_ALL),
    "title": lambda t: "Plan, spring; 2031\n\n" + saved(t, "\t"),
    "empty rows": lambda t: saved(t).replace("\n", "\n,,\n\n"),
    "margins": lambda t: "".join(f",{line},\n" for line in saved(t).splitlines()),
    "padding": lambda t: saved(t, "|", lambda c: f" {c}\u00a0"),
    "comment": lambda t: t + "# checked\n",
    "workbook": lambda t: workbook("Read me first", "Title\n\n" + saved(t)),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("clean", [PRODUCTS, SITES, GENERAL], ids=["products", "sites", "general"])
def test_a_file_as_people_save_it_reads_as_the_clean_one(read, clean, form):
    expected, problem = read(clean), read(FORMS[form](clean))
    assert (problem.digest, problem.variables) == (expected.digest, expected.variables)
    assert read(clean.upper()).digest == expected.digest


def test_code_pages(read):
    with pytest.warns(UnicodeWarning, match="cp1252"):
        assert "café crème" in read(PRODUCTS.encode("cp1252")).variables
    russian = "product,revenue,weight\nмолоко,1,1\n".encode("cp1251")
    assert read(russian, encoding="cp1251").variables == ("молоко",)
    for unclear in (russian, PRODUCTS.encode().replace(b"espresso", b"\xe9")):
        with pytest.raises(srhx.ProblemError, match=r"line 2 is not UTF-8.*option encoding"):
            read(unclear)


def test_thousands_are_never_guessed(read):
    table = "product;revenue;weight\ntea;1.250;1\n"
    with pytest.raises(srhx.ProblemError, match=r"row 2, column B \(revenue\): '1.250' may be a decimal or"):
        read(table)
    assert read(table, decimal="point").a[0, 0] == 1.25
    assert read(table, decimal="comma").a[0, 0] == read(table + "jam;2,5;1\n").a[0, 0] == 1250


@pytest.mark.parametrize(
    ("clean", "old", "new", "message"),
    [
        (PRODUCTS, "4.5,", ",", "row 2, column B (revenue): the cell is empty"),
        (PRODUCTS, "4.5,", "NaN,", "row 2, column B (revenue): 'NaN' is not a number"),
        (PRODUCTS, "4.5,", "1e999,", "row 2, column B (revenue): '1e999' is not a finite number"),
        (PRODUCTS, "3.2,", '"3,2",', "'3,2' is not a number with a decimal point, as in '4.5' at row 2"),
        (PRODUCTS, "4.5,", "4,5,", "row 2 has 10 cells but the header has 9"),
        (PRODUCTS, "4.5,0.9", "4.5,-0.9", "row 2, column C (weight: students): -0.9 is negative"),
        (
            PRODUCTS,
            "decaf",
            "espresso",
            "row 5, column A (product): duplicate name 'espresso', also in row 2",
        ),
        (PRODUCTS, "decaf", '"decaf', "row 5: a quotation mark"),
        (PRODUCTS, "decaf", "Total", "delete the row"),
        (PRODUCTS, "[no purchase]", "No purchase", "write [no purchase]"),
        (PRODUCTS, "[share]", "[shair]", "Did you mean '[share]'"),
        (PRODUCTS, "[share],,0.3", "[share],0.3,", "[share] belongs under the weight columns"),
        (PRODUCTS, "fixed cost", "fixd cost", "row 1: unknown column 'fixd cost'. Did you mean 'fixed cost'"),
        (PRODUCTS, "fixed cost", "", "row 2, column F: '0.05' has no heading"),
        (PRODUCTS, "fixed cost", "Revenue", "duplicate heading"),
        (PRODUCTS, "weight: students", "utility: students", "either all 'weight: NAME'"),
        (PRODUCTS, ",11,", ",,", "column H: this capacity has no limit"),
        (PRODUCTS, ",in", ",yes", "write in, out or nothing"),
        (PRODUCTS, ",tea,", ",#N/A,", "row 6, column G (category): #N/A is a spreadsheet's error"),
        (PRODUCTS, ",tea,", ",,", "row 6, column G (category): the cell is empty"),
        (PRODUCTS, "items: coffee", "items: cofee", "Did you mean 'coffee'"),
        (PRODUCTS, "items],5,", "items],5,6", "needs one number, but has 2"),
        (PRODUCTS, "items],5", "items],2.5", "not a whole number"),
        (PRODUCTS, "product,", "[min items],3\nproduct,", "row 1 holds data above the header"),
        (PRODUCTS, "product,", "article,", "no header was found"),
        (SITES, "[competitor]\t-0.9\t-1.7\t-1.2\t-1.5", "", "needs a row [competitor]"),
        (GENERAL, "12,7.5,", "12,", "row 4 has 9 cells but the header has 10"),
        (GENERAL, "weight", "wieght", "the column 'weight' is missing"),
        (GENERAL, "south", "north", "row 1, column H: duplicate heading 'north'"),
        (GENERAL, "south", "note", "a number in a column of notes"),
        (
            GENERAL,
            "denominator,yield,",
            "denominator,yeld,",
            "row 4, column B (name): 'yield' has no denominator",
        ),
        (GENERAL, "denominator,yield,", "denominator,yield,2", "row 5, column C (weight): a denominator row"),
        (GENERAL, "budget,,,", "budget,,,10", "10 exceeds the upper limit"),
        (GENERAL, "title,four plants", "sense,min", "a second sense row"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named_with_its_place(read, clean, old, new, message):
    with pytest.raises(srhx.ProblemError, match=re.escape(message)):
        read(clean.replace(old, new, 1))


def test_spellings_of_one_category_share_its_limit(read):
    assert read(PRODUCTS.replace(",coffee,", ",Coffee.,", 1)).digest == read(PRODUCTS).digest


def test_headings_can_be_renamed_and_passed_over(read):
    own = "Artikel;EAN;Preis;Kunden\nTee;40123;2,5;3\n"
    columns = {"artikel": "product", "EAN": "note", "Preis": "revenue", "Kunden": "weight: all"}
    assert read(own, columns=columns).a.tolist() == [[7.5]]
    assert read("product,# EAN,revenue,weight\n'Total,40123,2,3\n").variables == ("Total",)
    with pytest.raises(srhx.ProblemError, match="unknown heading in the option columns"):
        read(own, columns=columns | {"Kosten": "fixed cost"})


def test_options_of_the_file_instance_take_the_place_of_the_table():
    options = {
        "max_items": 3,
        "capacities": {"Shelf": 7},
        "category_limits": {"tea": [1, 2]},
        "include": "decaf",
        "exclude": ["filter coffee"],
        "shares": [1, 2, 3],
    }
    problem = installed().find("instance", {"name": "file", "path": STORED / "products-1.csv"} | options)()
    limits = {c.name: (c.lower, c.upper) for c in problem.constraints}
    assert (limits["shelf"], limits["category tea"], limits["category coffee"]) == (
        (None, 7),
        (1, 2),
        (None, 2),
    )
    assert (problem.cardinality, problem.weights.tolist()) == ((0, 3), [1, 2, 3])
    selected = srhx.solve(problem, "enumerate").selected
    assert "decaf" in selected
    assert "filter coffee" not in selected


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda page: page.__setitem__("I2", '=IF(B2>4,"in","")'),
            r"row 2, column I \(force\): the formula has no stored",
        ),
        (lambda page: page.__setitem__("B2", datetime.date(2031, 5, 4)), "'2031-05-04' is not a number"),
        (lambda page: page.__setitem__("B2", True), "'True' is not a number"),
        (lambda page: page.__setitem__("XFD5000", 1), "row 5000, column XFD: '1' has no heading"),
        (lambda page: page.merge_cells("I3:I4"), "I3:I4 are merged"),
    ],
)
def test_a_workbook_cell_that_would_be_misread_is_refused(read, change, message):
    with pytest.raises(srhx.ProblemError, match=message):
        read(workbook(PRODUCTS, change=change))


def test_one_of_several_sheets_must_be_named(read):
    data = workbook(PRODUCTS, SITES)
    with pytest.raises(srhx.ProblemError, match="set the option sheet"):
        read(data)
    assert read(data, sheet="data 1").digest == read(SITES).digest
