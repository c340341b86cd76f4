"""The order of the grains, against a stable sort."""

import numpy as np
import pytest

from cdwsim.engine.compiling.jit import kernel
from cdwsim.engine.fixed import FRACTION, ONE
from cdwsim.engine.grains import sort_grains


@kernel
def fill_order(z, top, order, scratch):
    sort_grains(z, top, order, scratch)


@pytest.mark.parametrize("size", [2, 3, 100, 1024, 1025, 40_000])
@pytest.mark.parametrize(
    ("reach", "spacing"),
    [(4 * ONE, 1), (ONE // 20, 1), (1000, 1), (1, 1), (40, ONE // 10)],
    ids=["even", "crowded", "in the last bits", "all tied", "ten ties"],
)
def test_grains_fall_by_delay_and_then_by_index(size, reach, spacing):
    z = np.random.default_rng(size).integers(0, reach, size) * spacing
    order = np.empty(size, np.int64)
    fill_order(z, z.max(), order, np.empty(size + 1, np.uint32))
    assert np.array_equal(order, np.argsort((z.max() - z) & FRACTION, kind="stable"))
