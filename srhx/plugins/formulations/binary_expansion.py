"""LIN4 with each denominator written in base 2, after Borrero, Gillen and Prokopyev."""

from collections.abc import Callable

import numpy as np

from srhx.base.arrays import Floats
from srhx.bounds import Bounds
from srhx.errors import NotApplicable
from srhx.hookspecs import hookimpl
from srhx.linear_model import LinearModel
from srhx.plugins.formulations.multiplied import multiply_constraints
from srhx.standard import StandardForm

MOST_DIGITS = 20
"""With more binary digits, the last is lost in a solver's tolerance on the first."""
_MOST_DECIMALS = 22
"""Higher powers of ten are not exact as floats."""
_DECIMAL_ROUNDING = 1e-15
"""A decimal number that is scaled up may differ by this share from the whole number that it stands for."""
_EXACT_INTEGERS = 2**53


def binary_expansion(problem: StandardForm, bounds: Bounds, *, multiply: bool = False) -> LinearModel:
    """LIN4 on the binary digits of each denominator: a logarithmic number of products in place of n.

    `multiply` adds LIN4's own products as well, and the side constraints multiplied by the bounds on r.
    """
    p = problem
    domain = bounds.domain
    unit, whole = _in_whole_units(p.b)
    widest = int(np.abs(whole).sum(axis=1).max())
    powers = 2.0 ** np.arange(widest.bit_length() or 1)
    least = whole @ domain.ones + np.minimum(whole, 0) @ domain.free
    span = np.abs(whole) @ domain.free

    model = LinearModel(p.n)
    digits = model.integers("w", (p.m, len(powers)), 0, powers <= span[:, None])
    model.require(whole @ model.x == least + digits @ powers)
    r = model.variables("r", p.m, bounds.r_lower, bounds.r_upper)
    rw = model.product(r, bounds.r_lower, bounds.r_upper, by=digits)
    rbx = unit * (least * r + rw @ powers)
    model.require(p.a0 + p.a @ model.x == p.b0 * r + rbx)
    model.maximise(r.sum() + p.linear @ model.x)
    if multiply:
        rx = model.product(r, bounds.r_lower, bounds.r_upper, name="rx")
        model.require((p.b * rx).sum(axis=1) == rbx)
        multiply_constraints(model, p, domain, r, bounds.r_lower, bounds.r_upper, rx)
    return model


def _in_whole_units(b: Floats) -> tuple[Floats, Floats]:
    """The largest decimal unit of which each row holds whole multiples, and those multiples."""
    scale = np.full(len(b), np.nan)
    for places in range(_MOST_DECIMALS + 1):
        scaled = b * 10.0**places
        is_whole = np.abs(scaled - np.rint(scaled)) <= _DECIMAL_ROUNDING * np.abs(scaled)
        fits = is_whole & (np.abs(scaled) < _EXACT_INTEGERS)
        scale[np.isnan(scale) & fits.all(axis=1)] = 10.0**places
        if not np.isnan(scale).any():
            break
    whole = np.rint(np.nan_to_num(b * scale[:, None])).astype(np.int64)
    divisor = np.maximum(np.gcd.reduce(whole, axis=1), 1)
    multiples = whole / divisor[:, None]
    unfit = np.isnan(scale) | (np.abs(multiples).sum(axis=1) >= 2**MOST_DIGITS)
    if unfit.any():
        raise NotApplicable(
            f"the denominator of ratio {unfit.argmax() + 1} needs more than {MOST_DIGITS} binary digits; "
            "round its coefficients to fewer decimals"
        )
    return divisor / scale, multiples


@hookimpl
def formulation() -> dict[str, Callable[..., LinearModel]]:
    return {"binary_expansion": binary_expansion}
