"""Finding that a problem is one of sites, and its rows as the bound prices them."""

from dataclasses import dataclass

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.base.matrices import as_stored
from srhx.native.layout.entries import Entries, starts_of
from srhx.native.layout.ratios import Ratios
from srhx.native.layout.strips import slopes_of
from srhx.native.units import run_entry
from srhx.standard import StandardForm

_WIDEST = 1e100
"""The limit on pulls and on gains. Within it, nothing in the kernels overflows."""
_SAMPLE = 8
"""The ratios of the quick test. Those of another kind of problem seldom pass even one by chance."""


@dataclass(frozen=True)
class Capture:
    """A problem whose ratio i is ``a0/b0 + depth (1/b0 - 1/D)``, with ``depth >= 0`` and ``b >= 0``.

    The ratios are in the order of `ratios`, and `clusters` has the first of each run that shares its largest
    site. `size` is the scale of the rounding in that formula. ``rows @ x <= limit`` are the form's rows,
    scaled, and after them the limits on sum(x) that can bind.
    """

    form: StandardForm
    ratios: Ratios
    depth: Floats
    clusters: Ints
    size: float
    rows: Entries
    limit: Floats


def may_be_capture(form: StandardForm) -> bool:
    """A quick test on a few ratios, which most other problems fail."""
    sample = np.linspace(0, form.m - 1, _SAMPLE).astype(int)
    a = Entries.of(as_stored(form.stored_a[sample]))
    b = Entries.of(as_stored(form.stored_b[sample]))
    return bool((b.values > 0).all()) and slopes_of(a, b, form.b0[sample], run_entry) is not None


def capture_of(form: StandardForm, ratios: Ratios) -> Capture | None:
    """The form as a problem of sites, or None if it is not one."""
    strips = ratios.strips
    if len(strips.twin) or not (form.b0 > 0).all() or strips.values.min(initial=0) < 0:
        return None
    a0 = ratios.a0[: form.m]
    b0 = ratios.b0[: form.m]
    slopes = ratios.slopes[: form.m]
    # A ratio without sites has the last label, and is a constant.
    varies = ratios.leaders < form.n
    with np.errstate(all="ignore"):
        depth = np.where(varies, slopes * b0 - a0, 0.0)
        size = float(np.abs(slopes).sum() + np.abs(a0 / b0).sum())
        pulls = (form.stored_b @ np.ones(form.n)) / form.b0
    moderate = size < _WIDEST and np.abs(form.linear).max() < _WIDEST and pulls.max() < _WIDEST
    if not (moderate and b0.min() > 1 / _WIDEST and b0.max() < _WIDEST and (depth >= 0).all()):
        return None
    clusters = np.append(np.flatnonzero(np.diff(ratios.leaders, prepend=-1)), form.m)
    return Capture(form, ratios, depth, clusters, size, *_priced_rows(form))


def _priced_rows(form: StandardForm) -> tuple[Entries, Floats]:
    rows = Entries.of(form.rows.stored_matrix)
    _, exponent = np.frexp(rows.reduced(np.maximum, np.abs(rows.values)))
    with np.errstate(over="ignore"):
        limit = np.clip(np.ldexp(form.rows.limit, -exponent), -_WIDEST, _WIDEST)
    signs = [1.0] * (form.most < form.n) + [-1.0] * (form.least > 0)
    limits = [form.most if sign > 0 else -form.least for sign in signs]
    rows = Entries(
        starts_of(np.append(rows.lengths, np.full(len(signs), form.n))),
        np.append(rows.columns, np.tile(np.arange(form.n, dtype=np.int32), len(signs))),
        np.append(np.ldexp(rows.values, -rows.by_entry(exponent)), np.repeat(signs, form.n)),
        form.n,
    )
    return rows, np.append(limit, limits)
