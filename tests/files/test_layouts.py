"""Each way to lay out a model gives the problem that its Python builder gives."""

import math
import re

import pytest

import srhx

U = {"young": {"tea": 0.5, "jam": -1, "bun": 0.2}, "old": {"tea": 1.5, "jam": 0.3, "bun": -0.7}}
RANGE = {"utilities": U, "shares": [0.3, 0.7], "no_purchase": [0.1, 0.4]}
PRODUCTS = (
    "Product,Price (€),Unit cost,Utility young,old utility\n"
    "tea,3,1,0.5,1.5\njam,4,2,-1,0.3\nbun,2.5,1,0.2,-0.7\n"
)
SEGMENTS = "Segment,Share,No-purchase utility\nOld,0.7,0.4\nYoung,0.3,0.1\n"
ROWS = "[share],,,0.3,0.7\n[no purchase],,,0.1,0.4\n"
PAIRS = "segment,product,utility\n" + "".join(f"{s},{p},{u}\n" for s in U for p, u in U[s].items())
LIST = "product,price,unit cost\nbun,2.5,1\njam,4,2\ntea,3,1\n"
LONG = """segment,product,price,unit_cost,utility,segment_share,outside_utility
young,tea,3,1,0.5,0.3,0.1
old,tea,3,1,1.5,0.7,0.4
young,jam,4,2,-1,,
old,Jam,4.0,2,0.3,0.7,0.4
young,bun,2.5,1,0.2,0.3,0.1
old,bun,2.5,1,-0.7,0.7,0.4
"""


def same(problem, expected):
    assert (problem.variables, problem.ratios) == (expected.variables, expected.ratios)
    for field in ("a0", "a", "b0", "b", "weights", "linear"):
        assert getattr(problem, field) == pytest.approx(getattr(expected, field), rel=1e-12), field
    assert (problem.cardinality or (0, problem.n)) == (expected.cardinality or (0, problem.n))
    rules = [
        {c.name: (c.coefficients.tolist(), c.limits) for c in p.constraints} for p in (problem, expected)
    ]
    assert rules[0] == rules[1]
    assert problem.context.today == expected.context.today


def assortment(**changes):
    return srhx.assortment([3, 4, 2.5], costs=[1, 2, 1], **(RANGE | changes))


@pytest.mark.parametrize(
    "content",
    [
        PRODUCTS + ROWS,
        LONG,
        {"Segments": SEGMENTS, "Products": PRODUCTS},
        {"Products": PRODUCTS, "Segments": "Segment,old,young\nShare,0.7,0.3\nNo purchase,0.4,0.1"},
        {
            "Products": PRODUCTS,
            "Mix": "Name,Share (%),No purchase weight\nyoung,30,%r\nold,70,%r".replace("%r", "{}").format(
                math.exp(0.1), math.exp(0.4)
            ),
        },
        {"Products": LIST, "Utilities": PAIRS, "Segments": SEGMENTS},
        {
            "Products": LIST,
            "Utilities": ",tea,jam,bun\nyoung,0.5,-1,0.2\nold,1.5,0.3,-0.7",
            "Segments": SEGMENTS,
        },
        {
            "Products": LIST,
            "Utilities": "product,young,old\ntea,0.5,1.5\njam,-1,0.3\nbun,0.2,-0.7",
            "S": SEGMENTS,
        },
        "segment,share,none,utility: tea,utility: jam,utility: bun\nyoung,0.3,0.1,0.5,-1,0.2\n"
        "old,0.7,0.4,1.5,0.3,-0.7\n[price],,,3,4,2.5\n[unit cost],,,1,2,1",
    ],
)
def test_a_range(content, load):
    same(load(content), assortment())


@pytest.mark.parametrize(
    "rules",
    [
        "[if then],tea,jam\n[not both],jam,bun\n[one of],tea,jam,bun\n[max items],2\n[include],jam",
        "Rule,A,B,C,Note\nif,tea,jam,,agreed\nNot both,Jam,bun\none of,tea,jam,bun\nMax products,2\n"
        "must stock,jam",
        'Our rules\nIf tea then jam\nnot both jam and bun\n"one of tea, jam or bun"\nmax items,2\n'
        "include,jam",
    ],
)
def test_rules_by_name(rules, load):
    named = {"if_then": {"tea": "jam"}, "not_both": ["jam", "bun"], "one_of": ["tea", "jam", "bun"]}
    expected = assortment(**named, max_items=2, include="jam")
    same(load({"Products": PRODUCTS + ROWS, "Rules": rules}), expected)
    same(load(PRODUCTS + ROWS, **named, max_items=2, include="jam"), expected)
    for table in (PRODUCTS + ROWS, LONG) if rules.startswith("[") else ():
        same(load(table + rules), expected)


def test_tables_of_rules_and_limits(load):
    sheets = {
        "Products": "product,price,unit cost,category,capacity: shelf,listed\ntea,3,1,hot,2,Y\n"
        "jam,4,2,cold,1,\nbun,2.5,1,cold,3,x",
        "Utilities": PAIRS,
        "Segments": SEGMENTS,
        "Pairs": "If,Then\ntea,jam",
        "Categories": "Category,Min,Max\nCold,1,2",
        "Limits": "max,shelf,4",
    }
    rules = {
        "categories": ["hot", "cold", "cold"],
        "category_limits": {"cold": (1, 2)},
        "if_then": {"tea": "jam"},
    }
    same(load(sheets), assortment(**rules, capacities={"shelf": ([2, 1, 3], 4)}, today=["tea", "bun"]))


def test_rivals_join_no_purchase(load):
    expected = assortment(no_purchase=[[0.1, 1], [0.4, 2]])
    same(load(PRODUCTS + ROWS + "[rival: acme],,,1,2"), expected)
    same(load(PRODUCTS + "Acme,,,1,2\n" + ROWS, rivals="Acme"), expected)
    same(
        load({"P": PRODUCTS, "S": "segment,share,none,rival: acme\nyoung,0.3,0.1,1\nold,0.7,0.4,2"}), expected
    )


def test_a_pair_without_a_row_needs_an_option(saved_as, advised):
    path = saved_as(LONG.replace("old,tea,3,1,1.5,0.7,0.4\n", ""))
    same(srhx.read(path, **advised(path)), assortment(utilities=U | {"old": U["old"] | {"tea": -math.inf}}))


LADDERS = {"tea": [2, 3.5], "jam": [4, 5, 6]}
TAIL = ",unit cost,optional,utility: young,utility: old\n"
SLOPES = "Segment,Price coefficient\nyoung,-0.5\nold,-0.25"


@pytest.mark.parametrize(
    "content",
    [
        f"product,prices,price today{TAIL}tea,2; 3.5,2,1,,0.5,1.5\njam,4 5 6,,2,yes,-1,0.3\n"
        "[price coefficient],,,,,-0.5,-0.25",
        {
            "P": f'product,price ladder,today{TAIL}tea,"2, 3.5",2,1,,0.5,1.5\njam,"4,5,6",,2,yes,-1,0.3',
            "S": SLOPES,
        },
        {
            "P": f"product,Price 1,Price 2,Price 3,Current price{TAIL}tea,2,3.5,,2,1,no,0.5,1.5\n"
            "jam,4,5,6,,2,yes,-1,0.3",
            "S": SLOPES,
        },
        {
            "P": f"product,price,today{TAIL}tea,2,x,1,,0.5,1.5\ntea,3.5,,1,,0.5,1.5\n"
            + "".join(f"jam,{price},,2,yes,-1,0.3\n" for price in (4, 5, 6)),
            "S": SLOPES,
        },
        {
            "P": f"product,price today{TAIL}tea,2,1,,0.5,1.5\njam,,2,yes,-1,0.3",
            "Ladders": "product,price\ntea,2\ntea,3.5\njam,4\njam,5\njam,6",
            "S": SLOPES,
        },
    ],
)
def test_price_ladders(content, load):
    data = {"utilities": {"young": [0.5, -1], "old": [1.5, 0.3]}, "price_coefficients": [-0.5, -0.25]}
    same(load(content), srhx.pricing(LADDERS, **data, costs=[1, 2], optional=["jam"], today={"tea": 2}))


def test_a_price_of_today_that_is_off_the_ladder_is_compared_but_not_chosen(load):
    problem = load("product,prices,price today,utility: all\ntea,1; 9,2,1\n", price_coefficients=-1)
    assert srhx.evaluate(problem, {"tea": 2}).objective == pytest.approx(2 / (1 + math.e))
    assert srhx.solve(problem, "enumerate").values == {"tea": 1}


KM = {"north": {"X": 3, "Y": 4, "Z": 5, "R": 10}, "south": {"X": 5, "Y": 8, "Z": 3, "R": 6}}
PLACES = "Site,Size,Role\nX,10,candidate\nY,20,new\nZ,30,own\nR,40,competitor"
CUSTOMERS = "Customer,Demand\nnorth,7\nsouth,9"
DECAY = {"decay": "power", "beta": 2, "sites": 1}


@pytest.mark.parametrize(
    "content",
    [
        "site,size,role,distance: north,distance: south\nX,10,,3,5\nY,20,,4,8\nZ,30,own,5,3\n"
        "R,40,rival,10,6\n[demand],,,7,9",
        {"Distances": ",X,Y,Z,R\nnorth,3,4,5,10\nsouth,5,8,3,6", "Sites": PLACES, "Customers": CUSTOMERS},
        {
            "Trips": "customer,site,km\n" + "".join(f"{c},{s},{d}\n" for c in KM for s, d in KM[c].items()),
            "S": PLACES,
            "C": CUSTOMERS,
        },
        "customer,demand,distance: X,distance: Y,distance: Z,distance: R\nnorth,7,3,4,5,10\nsouth,9,5,8,3,6\n"
        "[size],,10,20,30,40\n[role],,candidate,candidate,own,rival",
    ],
)
def test_distances(content, load):
    expected = srhx.location(distances=KM, size=[10, 20, 30, 40], demand=[7, 9], own="Z", rivals="R", **DECAY)
    same(load(content, **DECAY), expected)


@pytest.mark.parametrize(
    "content",
    [
        "name,type,y,x,size,demand,fixed cost\nc,customer,1,0,,7,\nA,candidate,2,3,5,,0.5\n"
        "O,own,0,4,6,,\nR,rival,3,1,8,,\n"
        "[decay],power\n[beta],2\n[sites],1",
        {
            "Zones": "Zone,X,Y,Population\nc,0,1,7",
            "Sites": "Site,X,Y,Size,Fixed cost\nA,3,2,5,0.5",
            "Our stores": "Store,X,Y,Size\nO,4,0,6",
            "Others": "Competitor,X,Y,Size\nR,1,3,8",
            "Settings": "decay,Power\nbeta,2\nsites,1",
        },
    ],
)
def test_coordinates(content, load):
    places = {"A": (3, 2), "O": (4, 0), "R": (1, 3)}
    data = {"size": [5, 6, 8], "demand": 7, "own": "O", "rivals": "R", "fixed_costs": [0.5, 0]}
    same(load(content), srhx.location({"c": (0, 1)}, places, coordinates="xy", **data, **DECAY))


@pytest.mark.parametrize("key", ["town", "site", "name"])
def test_one_list_of_places_is_both_customers_and_candidates(key, load):
    problem = load(f"{key},x,y,demand\nA,0,0,5\nB,1,0,7\nC,2,0,4\nD,9,9,15\n", reach=1, sites=1)
    result = srhx.solve(problem, "enumerate")
    assert (result.selected, result.objective) == (("B",), 16)


def test_own_sites_and_rivals_in_a_table_of_weights(load):
    problem = load("site,role,weight: a\nA,,1\nB,,2.5\nO,own,3\nR,rival,4\n", sites=1)
    result = srhx.solve(problem, "enumerate")
    assert (result.selected, result.objective, problem.context.today) == (
        ("B", "O"),
        pytest.approx(5.5 / 9.5),
        ("O",),
    )


WORTHS = "id,Size=s,size=l,price=20,price=26.5,None\nann,1,0.5,2,-1,0.3\nbob,-1,1.5,1,0.2,0.1\n"


@pytest.mark.parametrize(
    "content",
    [
        WORTHS + "[cost],2,5\n[rival],l/20\n[today],s/26.5\n[forbidden],size=s,price=20\n[max items],1",
        WORTHS.replace(",", ";").replace(".", ",").replace("id", "")
        + "[cost];2;5\n[rival];l;20\n[today];s/26.5\n[forbidden];size=s & price=20\n[max items];1",
        {
            "Part-worths": WORTHS,
            "Costs": "Attribute,Level,Cost\nsize,s,2\nsize,l,5",
            "Competitors": "Name,Size,Price\nAcme,l,20",
            "Current line": "Size,Price\ns,26.5",
            "Rules": "forbidden,size=s,price=20\nmax items,1",
        },
    ],
)
def test_part_worths(content, load):
    worths = {
        "Size=s": [1, -1],
        "Size=l": [0.5, 1.5],
        "price=20": [2, 1],
        "price=26.5": [-1, 0.2],
        "none": [0.3, 0.1],
    }
    data = {
        "costs": {"Size=s": 2, "Size=l": 5},
        "rivals": ["l/20"],
        "today": ["s/26.5"],
        "forbidden": ["s/20"],
    }
    same(load(content), srhx.product_line(worths, respondents=["ann", "bob"], max_items=1, **data))


POINTS = "name,role,x,y\nc,customer,0,1\nA,candidate,3,2\nR,rival,1,3\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            LONG + "old,bun,2.5,1,9,0.7,0.4",
            "row 8, column B (product): a second row for segment 'old' and product 'bun'",
        ),
        (
            LONG.replace("-0.7,0.7", "-0.7,0.6"),
            "row 7, column F (segment_share): '0.6' differs from '0.7' in row 3",
        ),
        (LONG.replace("old,Jam", "odl,Jam"), "there is no row for segment 'old' and product 'jam'"),
        (
            {"P": PRODUCTS, "S": SEGMENTS.replace("Old", "Odl")},
            "sheet 'S', row 2, column A (Segment): there is no segment 'Odl'",
        ),
        ({"P": PRODUCTS, "S": SEGMENTS.replace("Old,0.7,0.4\n", "")}, "segment 'old' has no value under"),
        (
            {"P": PRODUCTS, "Rules": "Budget,500\nmax items,2"},
            "row 1, column B: this number belongs to no known rule",
        ),
        ({"P": PRODUCTS, "Rules": "max items,2\nBudget,500"}, "unknown row 'Budget'"),
        ({"P": PRODUCTS, "Rules": "if tea then jam or bun"}, "the names that it all needs"),
        ({"P": PRODUCTS + "[max items],1", "Rules": "max items,2"}, "another value in sheet 'P', row 5"),
        (PRODUCTS + "[if then],tea,ham", "row 5, column C (Unit cost): there is no product 'ham'"),
        (PRODUCTS + "[not both],tea", "two or more different names"),
        (PRODUCTS.replace("Unit cost", "Revenue"), "unknown column 'Revenue'"),
        (PRODUCTS.replace("Unit cost", "Listed"), "write yes, no or nothing, not '2'"),
        ("product,price,young,old\ntea,3,1,2", "set the option values"),
        ("product,prices,utility: a\ntea,2; 3,1", "price coefficient"),
        (
            'product,prices,utility: a\ntea,"100,200",1.5\n[price coefficient],,-1',
            "may be one price or several",
        ),
        ('product,prices,utility: a\ntea,"2,3",1\n[price coefficient],,-1', "may be one price or several"),
        ('product;prices;utility: a\ntea;"1.250; 1.500";1\n[price coefficient];;-1', "decimal or thousands"),
        (POINTS, "decay=power with beta"),
        (POINTS.replace("rival", "foe"), "write customer, candidate, own or rival, not 'foe'"),
        (
            {"Customers": "name,x,y\nc,0,1", "Sites": "site,x,y\nA,3,2", "Konkurrenz": "site,x,y\nR,1,3"},
            "say whose they are",
        ),
        (WORTHS.replace("None", "Age"), "unknown column 'Age'"),
        (WORTHS.replace("None", "share"), "instance.none=false"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_fault_is_named_with_its_place(content, message, load):
    with pytest.raises(srhx.ProblemError, match=re.escape(message)):
        load(content)


def test_options_that_do_not_apply_are_refused(load):
    for options, message in [
        ({"decay": "power"}, "unknown option"),
        ({"ignore": ["SKU"]}, "no column, row or sheet 'SKU'"),
    ]:
        with pytest.raises(srhx.ProblemError, match=message):
            load(PRODUCTS, **options)


def test_points_without_names_are_numbered(load):
    problem = load({"Customers": "x,y,demand\n0,0,5\n9,9,7", "Sites": "site,x,y\nA,0,1"}, reach=2)
    assert (problem.ratios, problem.objective([1])) == (("customer 1", "customer 2"), 5)


@pytest.mark.parametrize(
    "other",
    [
        {"Parameters": "price coefficient,-0.5\nbeta,2\nMax,100\nInflation,3"},
        {"Segments": "segment,share,price coefficient\na,0.5,-1\nb,0.5,-2"},
        {"Settings": "max items,1"},
        {"Lookup": "product,price,category,supplier\ntea,3,hot,x"},
        {"Suppliers": "product,SKU,supplier\ntea,301,x\njam,302,y"},
        {"Notes": "tea,is new"},
    ],
)
def test_the_workings_beside_a_complete_table_change_nothing(other, load):
    table = "product,revenue,utility: a,utility: b\ntea,3,1,2\njam,4,0,1\n[share],,0.5,0.5\n[max items],1"
    same(load(other | {"Model": table}), load(table))


@pytest.mark.parametrize(
    "content",
    [
        {"Products": PRODUCTS, "Segments": SEGMENTS + "Total,1"},
        PRODUCTS + "None,,,0.1,0.4\n[share],,,0.3,0.7",
    ],
)
def test_the_options_in_a_refusal_load_the_file_as_meant(content, saved_as, advised):
    path = saved_as(content)
    same(srhx.read(path, **advised(path)), assortment())


def test_a_sheet_of_forbidden_levels_may_name_one_attribute(load):
    assert load({"Part-worths": WORTHS, "Forbidden": "Size\nl"}).variables == ("s/20", "s/26.5")


def test_an_index_column_without_a_heading_gets_advice_that_works(load):
    lines = "".join(f"{k},{line}\n" for k, line in enumerate(LONG.splitlines()[1:]))
    header = f",{LONG.splitlines()[0]}\n"
    with pytest.raises(srhx.ProblemError, match=r"column A: '0' has no heading above it; .* head it #"):
        load(header + lines)
    same(load(f"#{header}{lines}"), load(LONG))


def test_shares_under_a_percent_sign_are_fractions_that_cannot_exceed_the_whole(load):
    products = "product,price,utility: young,utility: old\ntea,3,0,1\ncocoa,5,1,0\n"
    problem = load({"Products": products, "Segments": "Segment,Share (%)\nyoung,40\nold,60\n"})
    assert problem.weights.tolist() == [0.4, 0.6]
    with pytest.raises(srhx.ProblemError, match="the shares add up to 120%"):
        load({"Products": products, "Segments": "Segment,Share (%)\nyoung,60\nold,60\n"})
