"""Which of the columns headed with weight, utility or distance really hold these.

"Weight (g)" says how heavy a product is, and "Utility SE" may be a standard error. A column in doubt is left
out here, so that the user is asked about it.
"""

from srhx.files.layouts.words.headings import Heading, is_mass

Headings = dict[int, Heading]
"""By column."""


def evident(
    candidates: Headings, *, rows_are_items: bool, has_group_column: bool, may_have_masses: bool
) -> set[int]:
    """Those of the `candidates` that surely describe pairs of an item and a group."""
    masses = _masses(candidates, may_have_masses)
    rest = {j: heading for j, heading in candidates.items() if j not in masses}
    named = {j for j, heading in rest.items() if heading.name}
    # Beside groups or points, a plain "weight" is a share or a size.
    unnamed = rest.keys() - named if rows_are_items else set()
    return _surest(rest, named, unnamed, has_group_column)


def _surest(headings: Headings, named: set[int], unnamed: set[int], has_group_column: bool) -> set[int]:
    with_a_colon = {j for j in named if not headings[j].lacks_colon}
    if with_a_colon:
        return with_a_colon
    if unnamed and (has_group_column or not named):
        return unnamed
    if any(headings[j].word != "weight" for j in unnamed):
        return set()  # As with "Utility" beside "Utility SE": either may hold the preferences.
    return named


def _masses(candidates: Headings, may_have_masses: bool) -> set[int]:
    """The columns headed with the word weight that may say how heavy a product is."""
    weights = {j: heading for j, heading in candidates.items() if heading.word == "weight"}
    without_a_colon = {j for j, heading in weights.items() if heading.lacks_colon}
    masses: set[int] = set()
    if may_have_masses and (len(candidates) > 1 or without_a_colon):
        masses |= _named_as_masses(candidates)
    if Heading("utility") in candidates.values():
        masses |= _unnamed(weights)
    if not _may_be_weights_by_segment(candidates, masses):
        masses |= without_a_colon
    return masses


def _named_as_masses(candidates: Headings) -> set[int]:
    """The columns such as ``weight: kg``. Among segments named by letters, ``weight: G`` is no mass."""
    letters = {j for j, heading in candidates.items() if len(heading.name) == 1}
    masses = {j for j, heading in candidates.items() if is_mass(heading)}
    return masses - letters if len(letters) > 1 else masses


def _unnamed(headings: Headings) -> set[int]:
    return {j for j, heading in headings.items() if not heading.name}


def _may_be_weights_by_segment(candidates: Headings, masses: set[int]) -> bool:
    """Whether "Weight A" is one of a series like it, and not alone or beside utilities or distances."""
    named = [heading for j, heading in candidates.items() if heading.name and j not in masses]
    return len(named) != 1 and all(heading.word == "weight" for heading in named)
