import numpy as np
import pytest

import srhx


def value(expression, point):
    columns, coefficients, constant = expression.arrays()
    return (coefficients * point[columns]).sum(axis=-1) + constant


@pytest.mark.parametrize(
    "formula",
    [
        lambda x, z, c: 2 - x / 4,
        lambda x, z, c: c * z - x + c,
        lambda x, z, c: c @ x + z[:, 0],
        lambda x, z, c: (z * c + 1).sum(axis=0) - x,
        lambda x, z, c: (z[:, 1][:, None] * c).sum(),
        lambda x, z, c: -z[c > 0],
    ],
)
def test_expressions_behave_as_arrays(formula):
    rng, model = np.random.default_rng(0), srhx.LinearModel(3)
    z, c, point = model.variables("z", (2, 3), 0, 1), rng.normal(size=(2, 3)), rng.random(9)
    assert value(formula(model.x, z, c), point) == pytest.approx(
        formula(point[:3], point[3:].reshape(2, 3), c)
    )


def test_mistakes_are_explained():
    model = srhx.LinearModel(3)
    with pytest.raises(TypeError, match="not linear"):
        model.x * model.x
    with pytest.raises(TypeError, match="two calls"):
        model.require(0 <= model.x <= 1)
    with pytest.raises(TypeError, match="single expression"):
        model.maximise(model.x)
