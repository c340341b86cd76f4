"""A few seeded sequences of random actions. `tests/sequences.py` runs longer ones."""

import pytest
from sequences import play

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_whatever_is_done_results_are_current_and_nothing_is_lost(tmp_path, shared_folder, seed):
    assert play(tmp_path, shared_folder / "references", seed, steps=12).total() == 12
