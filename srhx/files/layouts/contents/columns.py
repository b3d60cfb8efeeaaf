"""Sorting the columns of a product or site table by what they describe."""

from collections.abc import Collection

from srhx.files.cells import folded, keyword, qualified
from srhx.files.layouts.book import Book
from srhx.files.layouts.contents import pair_columns
from srhx.files.layouts.contents.vocabulary import PRICES, PRODUCTS, SITES, Vocabulary
from srhx.files.layouts.headers.header import Header
from srhx.files.layouts.words.headings import AXES, GROUPS, PAIRS, SLOPE, Heading, meaning
from srhx.files.table import Table
from srhx.files.wording import LONGEST_SHOWN


class Columns:
    """The columns of one `table`, under its `header`.

    Attributes
    ----------
    item, group
        The column that names items and the one that names groups, or None. In a table of points, `item`
        names both.
    keys
        Those of the two that there are.
    others
        The meaning of each other column that has one.
    unknown
        The remaining columns.
    has_points
        Whether each row is a place with coordinates.
    """

    def __init__(self, book: Book, header: Header, table: Table, vocabulary: Vocabulary) -> None:
        self.table = table
        self.vocabulary = vocabulary
        self.has_points = header.layout == "points"
        self._headings = {j: meaning(table.heading(j)) for j in table.columns}

        lists_groups = header.layout == "group"
        self.item = None if lists_groups else self._item_column()
        self._pairs = self._pair_columns(book)
        self.group = self._key((*GROUPS, "name")) if lists_groups else self._group_column_beside_items()
        self.keys = [j for j in (self.item, self.group) if j is not None]

        self.others = self._other_columns()
        self.unknown = [j for j in table.columns if j not in self.keys and j not in self.others]
        book.taken_for[table] = self._in_words()

    @property
    def scales(self) -> set[str]:
        """The words under which the table describes pairs: weight, utility or distance."""
        return {heading.word for heading in self.under(*PAIRS).values()}

    @property
    def is_long(self) -> bool:
        """Whether there is a row for each pair."""
        return len(self.keys) == 2

    @property
    def is_transposed(self) -> bool:
        """Whether there is a row for each group and a column for each item."""
        return self.item is None and bool(self._pairs)

    def under(self, *words: str) -> dict[int, Heading]:
        """The columns under these words."""
        return {j: heading for j, heading in self.others.items() if heading.word in words}

    def _item_column(self) -> int | None:
        if self.has_points:
            return self._key((self.vocabulary.item, *GROUPS, "name", "competitor"))
        return self._key((self.vocabulary.item, "name"))

    def _group_column_beside_items(self) -> int | None:
        """Groups have a column only if they are not named in the headings of the pairs."""
        if not self._pairs or any(heading.name for heading in self._pairs.values()):
            return None
        return self._key(GROUPS)

    def _key(self, words: Collection[str]) -> int | None:
        """The column of names under the first of these words that has one, best in its standard spelling."""
        for word in words:
            columns = [j for j, heading in self._headings.items() if heading == Heading(word)]
            if columns:
                standard = [j for j in columns if keyword(self.table.heading(j)) == word]
                return (standard or columns)[0]
        return None

    def _pair_columns(self, book: Book) -> dict[int, Heading]:
        """The columns of preferences or distances. Those that may be something else stay unknown."""
        candidates = {
            j: found for j, found in self._headings.items() if found.word in self.vocabulary.of_pairs
        }
        evident = pair_columns.evident(
            candidates,
            rows_are_items=self.item is not None and not self.has_points,
            has_group_column=self._key(GROUPS) is not None,
            may_have_masses=self.vocabulary is not SITES,
        )
        keeps = book.corrections.keeps
        return {
            j: heading
            for j, heading in candidates.items()
            if j in evident or keeps(self.table.heading(j)) or keeps(heading.name)
        }

    def _other_columns(self) -> dict[int, Heading]:
        """Of two headings with one meaning, that in the standard spelling counts and the other is unknown."""
        spelt = {j: qualified(self.table.heading(j))[0] for j in self.table.columns}
        first_with = {Heading(spelt[key]): key for key in self.keys}
        remaining = [j for j in self.table.columns if j not in self.keys]
        standard_first = sorted(remaining, key=lambda j: spelt[j] != self._headings[j].word)
        others = {}
        for j in standard_first:
            heading = self._meaning_here(j)
            first = self._first_alike(j, heading, first_with)
            if first != j and spelt[first] == spelt[j]:
                raise self.table.fault(self.table.header, j, f"duplicate heading {self.table.heading(j)!r}")
            if first == j and heading is not None and not self._is_revenue_beside_price(heading):
                others[j] = heading
        return dict(sorted(others.items()))

    def _first_alike(self, column: int, heading: Heading | None, first_with: dict[Heading, int]) -> int:
        """The first column with this meaning. `first_with` has it for each meaning so far, and is updated."""
        if heading is None:
            return first_with.get(Heading(keyword(self.table.heading(column))), column)
        return first_with.setdefault(heading._replace(name=folded(heading.name), lacks_colon=False), column)

    def _is_revenue_beside_price(self, heading: Heading) -> bool:
        """Beside a price, a revenue may be last year's total."""
        return heading.word == "revenue" and Heading("price") in self._headings.values()

    def _meaning_here(self, column: int) -> Heading | None:
        """What a column's heading means in this table; None if it has no use there."""
        heading = self._headings[column]
        if column in self._pairs:
            return heading
        if keyword(self.table.heading(column)) == "beta":  # Elsewhere it may be a name, so it is no keyword.
            heading = Heading("beta")
        if self._weighs_the_groups(heading):
            return Heading("demand" if self.vocabulary is SITES else "share")
        if heading == Heading("weight") and self.has_points:
            return Heading("size")
        return heading if self._has_a_use(heading) else None

    def _weighs_the_groups(self, heading: Heading) -> bool:
        rows_are_groups = self.item is None and not self.has_points
        return rows_are_groups and heading.word in ("weight", "size", "share") and not heading.name

    def _has_a_use(self, heading: Heading) -> bool:
        if heading.word in ("revenue", "price") and heading.name:
            return self._is_one_of_several_prices(heading)
        if heading.word == SLOPE and heading.name and self.is_long:
            return False
        if heading.word in (*AXES, "size") and self.item is not None and self._pairs:
            return self._goes_with_distances(heading)
        return self._describes_the_rows(heading.word)

    def _is_one_of_several_prices(self, heading: Heading) -> bool:
        """Whether a heading such as ``price 2`` or ``revenue: young`` is a ladder's price or a segment's."""
        if self.vocabulary is PRICES:
            return heading.word == "price" and (heading.name.isdigit() or not heading.lacks_colon)
        segments_are_across = bool(self._pairs) and self.group is None
        return self.vocabulary is PRODUCTS and segments_are_across and not heading.lacks_colon

    def _goes_with_distances(self, heading: Heading) -> bool:
        """Preferences include a site's size and place already. In a long table, x may be either side's."""
        has_distances = any(pair.word == "distance" for pair in self._pairs.values())
        return has_distances and (heading.word == "size" or self.group is None)

    def _describes_the_rows(self, word: str) -> bool:
        has_items = self.item is not None or self.has_points
        has_groups = self.group is not None or self.has_points
        describes_items = has_items and word in self.vocabulary.of_items
        return describes_items or (has_groups and word in self.vocabulary.of_groups)

    def _in_words(self) -> dict[int, str]:
        meanings = {j: heading.word for j, heading in self.others.items()}
        across = self.vocabulary.item if self.is_transposed else self.vocabulary.group
        for j, heading in self.others.items():
            if heading.is_named_pair:
                meanings[j] += f" for the {across} {heading.name[:LONGEST_SHOWN]!r}"
        if self.item is not None:
            meanings[self.item] = "name" if self.has_points else self.vocabulary.item
        if self.group is not None:
            meanings[self.group] = self.vocabulary.group
        return meanings
