"""The bar that ``solve(..., progress=True)`` shows, in a terminal or in a notebook."""

import math
import warnings

from srhx.result import Progress, Result
from srhx.run import Settings

_LAYOUT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
"""It has no estimate of the time left, because a gap does not close at a steady rate."""


class ProgressBar:
    """Fills as the gap closes, or as the time or the nodes are used up: whichever is furthest on.

    It shows only figures and the status, and never a user's names. Use it in a `with`.
    """

    def __init__(self, settings: Settings) -> None:
        with warnings.catch_warnings():
            # In a notebook without ipywidgets, tqdm warns and draws its text bar, which serves as well.
            warnings.simplefilter("ignore")
            from tqdm.auto import tqdm

        self._settings = settings
        self._first_gap: float | None = None
        self._bar = tqdm(total=1.0, desc="solving", bar_format=_LAYOUT, dynamic_ncols=True)

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()

    def show(self, state: Progress) -> None:
        """Draw the state of the search."""
        done = max(self._share_of_gap_closed(state), self._share_of_limits_used(state))
        self._bar.n = max(self._bar.n, min(done, 1.0))
        self._bar.set_postfix_str(_figures(state))

    def finish(self, result: Result) -> None:
        """Draw the final figures under the status. The bar is full unless the solve was interrupted."""
        if result.status != "interrupted":
            self._bar.n = 1.0
        self._bar.set_description_str(result.status, refresh=False)
        final = Progress(result.seconds, result.objective, result.bound, result.nodes)
        self._bar.set_postfix_str(_figures(final))

    def _share_of_gap_closed(self, state: Progress) -> float:
        gap = state.gap
        if gap is None or math.isinf(gap):
            return 0.0
        if self._first_gap is None:
            self._first_gap = gap
        return 1 - gap / self._first_gap if self._first_gap else 1.0

    def _share_of_limits_used(self, state: Progress) -> float:
        time_limit = self._settings.time_limit
        node_limit = self._settings.node_limit
        of_time = state.seconds / time_limit if time_limit else 0.0
        of_nodes = state.nodes / node_limit if node_limit else 0.0
        return max(of_time, of_nodes)


def _figures(state: Progress) -> str:
    """Such as "best 2.5, bound 2.6, gap 4.00%, nodes 1,200", without what is not yet known."""
    figures = []
    if state.objective is not None:
        figures.append(f"best {state.objective:.6g}")
    if state.bound is not None:
        figures.append(f"bound {state.bound:.6g}")
    if state.gap is not None and math.isfinite(state.gap):
        figures.append(f"gap {state.gap:.2%}")
    figures.append(f"nodes {state.nodes:,}")
    return ", ".join(figures)
