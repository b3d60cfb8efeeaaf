"""Floors on the share, and the districts that they name, from a file's statements and the options."""

from collections.abc import Hashable, Sequence
from typing import TypedDict

from srhx.errors import unknown
from srhx.files.cells import is_number, text
from srhx.files.layouts.contents.members import Members, simplified
from srhx.files.layouts.contents.statements import Statement
from srhx.files.layouts.options import Options
from srhx.files.layouts.words.headings import meaning
from srhx.files.table import Spot
from srhx.files.wording import Notes
from srhx.models.inputs import Labelling
from srhx.models.shares import MIN_SHARE


class Floors(TypedDict):
    """The models' arguments. In `min_share`, the name None stands for all groups together."""

    min_share: dict[Hashable, float] | None
    districts: Labelling | None


def read(statements: Sequence[Statement], groups: Members, options: Options, notes: Notes) -> Floors:
    """The floors and the districts. An option replaces the file's floor of the same name."""
    in_tables = _districts(groups)
    names = _Names(groups, in_tables or [], is_complete="districts" not in options)
    floors = _stated_floors(statements, names)
    given = options.get("min_share")
    if given is not None:
        by_name = given.items() if hasattr(given, "items") else [(None, given)]
        floors.update(by_name)
    districts = options.get("districts", in_tables)
    if districts is not None and floors.keys() <= {None}:
        notes.unused.append("the districts, which no floor on the share names")
    return Floors(min_share=floors or None, districts=districts)


def rule_names(floors: Floors) -> list[str]:
    """The names of the rules that these floors become."""
    return [MIN_SHARE if name is None else f"{MIN_SHARE} {name}" for name in floors["min_share"] or ()]


class _Names:
    """The districts and groups that a floor can name. Unless that `is_complete`, an option adds districts."""

    def __init__(self, groups: Members, districts: list[str | None], *, is_complete: bool) -> None:
        self._groups = groups
        self._districts = {simplified(name): name for name in districts if name is not None}
        self._is_complete = is_complete

    def spelt(self, name: str, spot: Spot) -> str:
        """The name in a statement as the tables spell it."""
        if simplified(name) in self._districts:
            return self._districts[simplified(name)]
        position = self._groups.position(name)
        if position is not None:
            return self._groups.names[position]
        if self._is_complete:
            valid = [*self._districts.values(), *self._groups.names]
            raise spot.fault(str(unknown(f"{self._groups.kind} or district", name, valid)))
        return name


def _stated_floors(statements: Sequence[Statement], names: _Names) -> dict[Hashable, float]:
    floors: dict[Hashable, float] = {}
    for statement in statements:
        name, value = _name_and_value(statement)
        whose = names.spelt(name, statement.spot) if name else None
        floor = _fraction(value)
        if floors.setdefault(whose, floor) != floor:
            raise statement.spot.fault(f"{text(statement.spot.cell)!r} has another value in an earlier row")
    return floors


def _districts(groups: Members) -> list[str | None] | None:
    """Each group's district, in the spelling that comes first; None for an empty cell."""
    field = groups.take_one("district")
    if field is None:
        return None
    spelt: dict[str, str] = {}

    def district(spot: Spot) -> str | None:
        return spelt.setdefault(simplified(spot.name()), spot.name())

    return groups.values(field, district, groups.for_each(None))


def _name_and_value(statement: Statement) -> tuple[str, Spot]:
    """Whose floor a statement gives, or "" for everybody's, and the cell that holds it."""
    heading, spot, values = statement
    name = heading.label
    if not name and len(values) == 2 and not is_number(values[0].cell):
        return values[0].name(), values[1]
    if len(values) != 1:
        raise spot.fault(
            f"this row needs one number, but has {len(values)}; give each floor a row [min share: NAME]"
        )
    (value,) = values
    above = meaning(value.heading)
    if not name and above.is_named_pair and value.column != spot.column + 1:
        raise value.fault(
            f"this may be a floor for all or for {above.label!r}; put it in the cell after [min share], or "
            f"write [min share: {above.label}]"
        )
    return name, value


def _fraction(spot: Spot) -> float:
    floor = spot.number()
    if not 0 <= floor <= 1:
        raise spot.fault(f"a share is a fraction from 0 to 1, such as 0.35 or 35%, not {text(spot.cell)}")
    return floor
