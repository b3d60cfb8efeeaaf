"""What a site problem has, whether its weights are given or follow from distances."""

from typing import NamedTuple

from srhx.files.layouts.choices import Choices, SideRules
from srhx.files.layouts.contents.members import Members, all_cells
from srhx.files.layouts.contents.stated_rules import Counts
from srhx.files.layouts.options import Options
from srhx.files.layouts.readers.sites.owners import Owners
from srhx.models.inputs import Numbers

DECAY_OPTIONS = ("decay", "beta", "min_distance")


class SiteCase(NamedTuple):
    """The `settings` are the options, filled in from the file's statements. `rules` leave out the rivals."""

    choices: Choices
    settings: Options
    owners: Owners
    demand: Numbers
    rules: SideRules
    counts: Counts

    @property
    def own_names(self) -> list[str]:
        """Our sites that are open already."""
        return self.choices.items.named(self.owners.own)

    @property
    def rival_names(self) -> list[str]:
        """The rivals' sites."""
        return self.choices.items.named(self.owners.rivals)

    @property
    def max_closed(self) -> int | None:
        """How many own sites may be closed; None if all stay open."""
        return self.settings.get("max_closed")


def refuse_field(members: Members, word: str, cause: str) -> None:
    """Refuse the first filled cell under a word."""
    for field in members.take(word).values():
        for spot in all_cells(field):
            if spot.cell != "":
                raise spot.fault(cause)
