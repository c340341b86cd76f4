"""A damaged block is never read as data."""

import random
import shutil

import pytest
import running
from in_process import run_here
from running import DATA_ONLY, blocks, contents, run

import cdwsim
from cdwsim import turns
from cdwsim.pipeline import tasks
from cdwsim.store import seal, stores
from cdwsim.store.folder import Results


def flip_a_bit(file, at=None, bit=0):
    content = bytearray(file.read_bytes())
    content[len(content) // 2 if at is None else at] ^= 1 << bit
    file.write_bytes(content)


def take_the_place_of_a_neighbour(block):
    other = blocks(block.parents[5])[-1]
    shutil.rmtree(block)
    shutil.copytree(other, block)


DAMAGE = {
    "a flipped bit": lambda block: flip_a_bit(block / "Sigma/c/0/0"),
    "a truncated chunk": lambda block: (block / "Sigma/c/0/0").write_bytes(b"\x28\xb5"),
    "a missing chunk": lambda block: (block / "Sigma/c/0/0").unlink(),
    "a missing array": lambda block: shutil.rmtree(block / "Sigma"),
    "missing metadata": lambda block: (block / "zarr.json").unlink(),
    "flipped metadata": lambda block: flip_a_bit(block / "zarr.json"),
    "another block's files": take_the_place_of_a_neighbour,
}


@pytest.fixture(scope="module")
def sound(shared_run):
    return shared_run("sound", {64: 100 * (len(DAMAGE) + 1)}, flags=DATA_ONLY) / "results"


@pytest.fixture
def results(sound, tmp_path):
    return shutil.copytree(sound.parent, tmp_path / "copy") / "results"


@pytest.mark.parametrize("damage", DAMAGE)
def test_load_names_the_block(results, damage):
    block = blocks(results)[2]
    DAMAGE[damage](block)
    with pytest.raises(cdwsim.StoreError, match=f"L64/{block.name} is damaged"):
        cdwsim.load(results, "t", 64).Sigma.mean().compute()


def test_a_flipped_bit_in_any_file_is_found(results):
    block, dice = blocks(results)[0], random.Random(0)
    for file in [path for path in block.rglob("[!.]*") if path.is_file()] * 40:
        place = dice.randrange(file.stat().st_size), dice.randrange(8)
        flip_a_bit(file, *place)
        with pytest.raises(seal.DamagedStore):
            stores.read(block)
        flip_a_bit(file, *place)
    assert stores.read(block).sizes["realization"] == 100


@pytest.mark.slow
def test_verify_names_each_and_a_run_sets_them_aside_and_recomputes(results, sound):
    run(results.parent, *DATA_ONLY)  # after which every block counts as checked
    victims = blocks(results)[:-1]
    for block, damage in zip(victims, DAMAGE.values(), strict=True):
        damage(block)
    flip_a_bit(results / "datasets/t.zarr/Sigma_mean/c/0/0")
    copy = shutil.copytree(results.parent, results.parent.with_name("for-verify"))
    for output in running.cdwsim(copy, "verify", status=1), run(results.parent, *DATA_ONLY):
        assert all(f"{block.name} is damaged" in output for block in victims)
        assert "t.zarr is damaged" in output
    assert len(list(results.glob("damaged/blocks/*/*/*/*/*"))) == len(DAMAGE)
    assert contents(results) == contents(sound)


def test_verify_replays_and_so_finds_wrong_numbers_under_right_checksums(results):
    block = blocks(results)[0]
    data = stores.read(block)
    shutil.rmtree(block)
    stores.write(data.assign(Sigma=data.Sigma + 1), block)
    output = running.cdwsim(results.parent, "verify", "--replay", 99, status=1)
    assert f"{block.name}: realization" in output
    assert "replays with another Sigma" in output


def test_decay_that_a_run_did_not_look_for_is_found_when_the_block_is_read(results, sound):
    block = blocks(results)[3]
    DAMAGE["a flipped bit"](block)
    Results(results).vouch_for(block.relative_to(results).as_posix())  # as if no file had changed
    for made in ("datasets", "state/sums"):
        shutil.rmtree(results / made)
    output = run_here(results.parent, "datasets")
    assert "To do: 0 blocks" in output
    assert f"{block.name} is damaged" in output
    assert contents(results) == contents(sound)


def test_a_worker_that_mends_a_block_waits_for_a_kernel_and_does_not_give_way(
    results, sound, tmp_path, monkeypatch
):
    def after_another_workers_turn(*arguments):
        with turns.turn_to_compile(tmp_path / "k.nbc"), turns.turn_to_compile(tmp_path / "k.nbc"):
            return simulate(*arguments)

    simulate, block = tasks.block_to_store, blocks(results)[3]
    DAMAGE["a flipped bit"](block)
    Results(results).vouch_for(block.relative_to(results).as_posix())
    for made in ("datasets", "state/sums"):
        shutil.rmtree(results / made)
    monkeypatch.setattr(tasks, "block_to_store", after_another_workers_turn)
    monkeypatch.setattr(turns, "PATIENCE_SECONDS", 3)
    with turns.giving_way():
        assert f"{block.name} is damaged" in run_here(results.parent, "datasets")
    assert contents(results) == contents(sound)


def test_a_store_from_a_later_release_is_refused_and_left_alone(results, monkeypatch):
    block = blocks(results)[0]
    data = stores.read(block)
    shutil.rmtree(block)
    monkeypatch.setitem(seal.UNSEALED, "format_version", 2)
    stores.write(data, block)
    assert "has format 2: it needs a newer cdwsim" in run(results.parent, status=1)
    assert block.exists()
