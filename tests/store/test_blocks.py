from hypothesis import given
from hypothesis import strategies as st

from cdwsim.protocols.protocol import Sweep
from cdwsim.store.blocks import cover, pieces, series_folder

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
    return series_folder(Sweep(protocol=protocol, realizations={8: 1}, **keys).physics(), seed, L)


def test_a_path_holds_all_that_determines_a_block_and_nothing_else():
    different = [
        folder(),
        folder(seed=2),
        folder(L=9),
        folder(protocol="flat"),
        folder(method="records"),
        folder(model="full", lam=2),
        folder(model="full", lam=2.0000001),
        folder(disorder={"width": 0.5}),
        folder(disorder={"width": 0.5, "kind": "wrapped_normal"}),
        folder(protocol="hysteresis"),
        folder(protocol="hysteresis", max_states=9),
    ]
    assert len(set(different)) == len(different)
    assert folder(bins=5, u=[1], block_size=3, disorder="uniform") == folder()
    assert folder(protocol="statics", lam=3) == folder(protocol="statics")
    assert folder() == "blocks/threshold-toy/engine1/seed1/L8"
