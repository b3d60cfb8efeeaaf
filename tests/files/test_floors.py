"""Floors on the share in every model and layout."""

import pytest

import srhx

TABLES = {
    "products": """product,price,utility: young,utility: old,utility: far
tea,3,1,0,-1
jam,9,-1,0.5,0
[district],,North,north,South
""",
    "ladders": """product,prices,utility: young,utility: old,utility: far
tea,2; 3,1,0,-1
jam,4; 9,-1,0.5,0
[price coefficient],,-1,-0.5,-0.2
[district],,North,north,South
""",
    "part-worths": """respondent,district,lid=a,lid=b,price=2,price=5,none
young,North,1,0,1,0,0
old,north,0,1,1,-1,0
far,South,0,0,0,-1,1
""",
    "places": """name,role,x,y,size,district
young,customer,0,0,1,North
old,customer,1,5,1,north
far,customer,9,9,1,South
A,candidate,1,1,1,
B,candidate,8,8,1,
R,rival,4,4,1,
[decay],power,,,,
[beta],2,,,,
""",
}


def read(tmp_path, layout, *rows, **options):
    width = TABLES[layout].partition("\n")[0].count(",")
    path = tmp_path / "table.csv"
    path.write_text(TABLES[layout] + "".join(f"{row}{',' * (width - row.count(','))}\n" for row in rows))
    return srhx.read(path, **options)


def floors(problem):
    return {rule.name: (rule.total.ratios.tolist(), rule.lower) for rule in problem.ratio_rules}


@pytest.mark.parametrize("layout", TABLES)
def test_rows_and_options_state_floors(tmp_path, layout):
    rows = "[min share],35%", "[Minimum share: NORTH],0.4", "[min share],far,0.1"
    expected = {
        "min_share": ([0, 1, 2], 0.35),
        "min_share North": ([0, 1], 0.4),
        "min_share far": ([2], 0.1),
    }
    problem = read(tmp_path, layout, *rows)
    assert floors(problem) == expected
    assert "3 rules" in problem.context.notes[0]
    assert "district" not in " ".join(problem.context.notes[1:])
    assert floors(read(tmp_path, layout, *rows, min_share=0.2)) == expected | {"min_share": ([0, 1, 2], 0.2)}
    regrouped = read(tmp_path, layout, min_share={"b": 0.1}, districts=["a", "b", "b"])
    assert floors(regrouped) == {"min_share b": ([1, 2], 0.1)}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["[min share],35"], "row 5.*a fraction from 0 to 1"),
        (["[min share: west],0.3"], "row 5.*unknown segment or district 'west'"),
        (["[min share],,,0.3"], "may be a floor for all or for 'old'"),
        (["[min share],,0.2,0.3"], "needs one number"),
        (["[min share],0.2", "[min share],0.3"], "another value"),
    ],
)
def test_bad_floors_are_refused(tmp_path, rows, message):
    with pytest.raises(srhx.ProblemError, match=message):
        read(tmp_path, "products", *rows)
