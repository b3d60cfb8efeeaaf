"""What a group can choose besides our items: buying nothing, and rivals."""

import math
import re
from functools import partial

import numpy as np

from srhx.base.arrays import Bools, Floats
from srhx.base.labelled import Axis
from srhx.errors import ProblemError
from srhx.files.cells import folded, keyword
from srhx.files.layouts.choices import Choices
from srhx.files.layouts.contents.members import Members, at_least
from srhx.files.layouts.options import as_names
from srhx.models.inputs import Numbers

_NOTHING = re.compile(
    r"(the )?(outside( (option|good|alternative|choice))?|none( (option|of (these|the above|them)))?"
    r"|(no|non|not|don'?t|do not|would not) ?(purchase|buy|choice|sale|buying)( option)?"
    r"|(buy )?nothing|opt ?out|walk ?away|kein kauf|nichtkauf|(aucun|pas d'|non) ?achat|(no|sin) compra"
    r"|nessun acquisto|geen aankoop)"
)
"""Whole names for the choice of buying nothing."""
_UNPAID = re.compile(
    r"\b(no(?!\W*\d)|non|not|none|nothing|outside|external|elsewhere|others?|rivals?|competit\w+|opt|walk|leave|exit"
    r"|lost|v0|kein\w*|nicht\w*|andere|konkurrenz|aucune?|rien|autres?|ning[uú]n\w*|nada|otros?|nessun\w*"
    r"|geen|niets|ingen|inget|ikke|ei|nie|brak|não|nenhum\w*|sans|senza|sin|yok|не|нет|ничего|без)\b"
    r"|不[买買购購]|しない|なし|其他|その他|없음"
)
"""Words in the name of a choice that earns us nothing."""
_RIVAL = re.compile(
    r"(the |all |main )?(rival|competitor|competition)s?( ?(site|store|shop))?( ?#?(\d+|\w))?"
)
"""Whole names for a rival's site."""
_LEAST = {"weight": 0.0, "utility": -math.inf}


def named_in(choices: Choices, option: str) -> Bools:
    """True for each item that an option names, or that stands on a sheet that it names."""
    items = choices.items
    mask = np.zeros(len(items), bool)
    for name in as_names(choices.options.get(option), option):
        position = items.position(name)
        if position is not None:
            mask[position] = True
            continue
        on_sheet = [folded(spot.table.sheet.name) == folded(name) for spot in items.spots]
        if not any(on_sheet):
            raise ProblemError(f"{option}: {items.lacks(name)}")
        mask |= on_sheet
    return mask


def rival_names(names: list[str]) -> list[str]:
    """The names that say that a site is a rival's, or is the choice of none."""
    return [name for name in names if _RIVAL.fullmatch(keyword(name)) or _NOTHING.fullmatch(keyword(name))]


def is_nothing(name: str) -> bool:
    """Whether a name says that a product is the choice of buying nothing."""
    return bool(_NOTHING.fullmatch(keyword(name).strip("()<>*. ")))


def is_rival(name: str) -> bool:
    """Whether a name speaks of a rival."""
    return bool(re.search("rival|competit|konkurren", keyword(name)))


def may_be_outside(name: str) -> bool:
    """Whether a product of this name that earns nothing is likely not to be ours."""
    return bool(_UNPAID.search(keyword(name))) or is_nothing(name)


def columns(groups: Members, scale: str, *words: str) -> list[Floats]:
    """A value for each group from each field under these words, as weights or utilities."""
    found = []
    for heading, field in groups.take(*words).items():
        stated = heading.scale or scale
        values = np.array(groups.values(field, partial(at_least, least=_LEAST[stated])))
        found.append(values if stated == scale else converted(values, to=scale))
    return found


def converted(values: Floats, *, to: str) -> Floats:
    """Utilities as weights, or weights as utilities."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.exp(values) if to == "weight" else np.log(values)


def joined(groups: Members, scale: str, option: Numbers | None, place: str, parts: list[Floats]) -> Floats:
    """A column for each rival: that of the `option` named `place`, if it is given, and the `parts`."""
    if option is not None:
        axis = Axis(groups.kind, len(groups), groups.names)
        parts = [axis.vector(option, place, _LEAST[scale]), *parts]
    return np.column_stack(parts)
