import contextlib
import itertools
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cdwsim import InputError
from cdwsim.protocols.protocol import Protocol
from cdwsim.protocols.threshold import Threshold
from cdwsim.samples.disorder import Uniform, WrappedNormal
from cdwsim.store.blocks import Block, block_name, cover, pieces, series_folder, span_of
from cdwsim.sweeps.simulation import sweep_with

spans = st.tuples(st.integers(0, 60), st.integers(1, 25)).map(lambda s: range(s[0], sum(s)))


@given(st.integers(1, 70), st.integers(1, 20), st.sets(spans, max_size=6))
def test_a_cover_computes_exactly_what_is_not_stored_and_reads_each_once(n, block_size, stored):
    chosen = cover(n, block_size, stored)
    new = [span for span in chosen if span not in stored]
    assert [i for span in new for i in span] == sorted(set(range(n)).difference(*stored))
    assert all(len(span) <= block_size for span in new)
    read = [i for part, holder in pieces(chosen, range(n)) for i in part if i in holder]
    assert read == list(range(n))
    assert set(cover(n, block_size, stored | set(new))) <= stored | set(new)


def folder(seed=1, L=8, protocol="threshold", **keys):
    return series_folder(sweep_with(protocol=protocol, realizations={8: 1}, **keys), seed, L)


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ({"bins": 5, "u": [1], "block_size": 3, "disorder": "uniform"}, "threshold-toy"),
        ({"method": "records"}, "threshold-toy-records"),
        ({"protocol": "statics", "lam": 3, "max_states": "1e6"}, "statics-toy"),
        (
            {"model": "full", "lam": 2, "disorder": {"width": 1e-6}},
            "threshold-full-lam2.0-uniform1e-06",
        ),
        (
            {"protocol": "hysteresis", "disorder": {"kind": "wrapped_normal", "width": 1}},
            "hysteresis-toy-wrapped_normal1.0-cap1000000",
        ),
    ],
)
def test_paths_keep_their_released_spelling(keys, name):
    assert folder(**keys) == f"blocks/{name}/engine1/seed1/L8"


def test_a_new_version_moves_only_its_own_blocks(monkeypatch):
    normal = {"disorder": {"kind": "wrapped_normal", "width": 1}}
    before = [folder(), folder(protocol="flat"), folder(**normal), folder(method="records")]
    for changed, moved in ((Threshold, [0, 2, 3]), (WrappedNormal, [2]), (Uniform, [0, 1, 3])):
        with monkeypatch.context() as patch:
            patch.setattr(changed, "engine_version", 2)
            after = [folder(), folder(protocol="flat"), folder(**normal), folder(method="records")]
        assert [k for k in range(4) if before[k] != after[k]] == moved


class Novel(Protocol):
    """Keys that no path knows of, in every type."""

    engine_version = 1
    count: int = 0
    share: float = 0.5
    name: str = "a"
    levels: tuple[float, ...] = ()
    extra: bool = False


widths = st.sampled_from([1e-6, 1e-5, 0.1, 0.10000000000000002, 1])
disorders = st.fixed_dictionaries(
    {"kind": st.sampled_from(["uniform", "wrapped_normal"]), "width": widths}
)
KEYS = {
    "protocol": st.sampled_from(["threshold", "flat", "statics", "hysteresis"]),
    "model": st.sampled_from(["toy", "full"]),
    "method": st.sampled_from(["ring", "records"]),
    "lam": st.sampled_from([2, 2.0000001, 20]),
    "max_states": st.sampled_from([1, 10, 10**6]),
    "bins": st.sampled_from([8, 32]),
    "disorder": disorders,
}
NOVEL_KEYS = {
    "count": st.integers(-1, 1),
    "share": widths,
    "name": st.sampled_from(["a", "A", "a-extra=True", "../a", "é", "a" * 999]),
    "levels": st.lists(widths, max_size=2),
    "extra": st.booleans(),
    "disorder": disorders,
}


def allowed(keys):
    with contextlib.suppress(InputError):
        return sweep_with(realizations={8: 1}, **{"protocol": "threshold"} | keys)


sweeps = st.fixed_dictionaries({}, optional=KEYS).map(allowed) | st.fixed_dictionaries(
    {}, optional=NOVEL_KEYS
).map(lambda keys: Novel(protocol="novel", realizations={8: 1}, **keys))


@given(st.lists(sweeps, min_size=30, max_size=30))
def test_paths_differ_exactly_where_the_physics_does(sweeps):
    for a, b in itertools.combinations(filter(None, sweeps), 2):
        assert (a.folder().lower() == b.folder().lower()) == (a.physics() == b.physics())
        assert re.fullmatch(r"[\w.=~+-]{1,255}/engine1", a.folder())


def test_a_name_and_its_span():
    assert block_name(range(5, 12)) == "000000005-000000011.zarr"
    assert span_of("000000005-000000011.zarr") == range(5, 12)
    assert not span_of("5-11.zarr")


def test_new_blocks_keep_to_the_multiples_of_their_size():
    assert cover(40, 10, [range(13)]) == [range(13), range(13, 20), range(20, 30), range(30, 40)]


def test_a_block_is_known_by_its_place_and_knows_its_costs():
    sweep = sweep_with(protocol="flat", realizations={8: 1})
    block = Block("path", sweep, 0, 8, range(10, 30))
    assert {block, Block("path", None, 0, 8, range(10, 30))} == {block}
    assert block.seconds == 20 * sweep.seconds(8)
    assert block.stored_bytes > 20 * sweep.costs(8).disk
