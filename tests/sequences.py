"""A user who does things at random to one results folder, with the real commands.

    python tests/sequences.py FOLDER STEPS SEED [SEED…]

After each step three things must hold:

- what a successful command was asked for equals what a run from nothing gives;
- a command that only looks has changed nothing;
- no finished block and no file of the user's is gone, unless the user said so.
"""

import json
import os
import random
import re
import shutil
import signal
import sys
import time
from collections import Counter
from pathlib import Path

import running
import yaml
from in_process import run_here
from running import CDWSIM, ROOT, SNAKEMAKE

import cdwsim
from cdwsim.store import seal

BARE = [*SNAKEMAKE, "-s", f"{ROOT}/Snakefile", "--workflow-profile", f"{ROOT}/profiles/default"]
CHOICES = {
    "seed": [1, 2],
    "name": ["a", "b"],
    "count": [20, 45],
    "dpi": [30, 40],
    "block_size": [10, 25],
    "power": [2, 3, None],  # of the user's function, if there is a sweep of it
    "gain": [1, 2],  # in a module that it imports
    "offset": [0, 5],  # in a data file that it reads
}
FUNCTION = """
import helper
def f(alpha):
    return {{"v": helper.GAIN * (alpha**{power}).mean() + float(open("offset.txt").read())}}
"""
OWN_RULE = """
import cdwsim
include: cdwsim.SNAKEFILE
rule mine:
    input: RESULTS / "datasets/{name}.zarr"
    output: "mine.json"
    shell: "cp {{input}}/zarr.json {{output}}"
"""
HARMLESS_FLAGS = (
    *("", "", "", "", "", "--force", "--forceall", "--forcerun reduce", "--cores 1", "--retries 1"),
    *("--rerun-triggers params input code", "--drop-metadata", "--ignore-incomplete", "--notemp"),
)
REFUSED_FLAGS = ("--touch", "--no-hooks", "--all-temp", "--forcerun block", "--executor touch")
DOUBTFUL_FLAGS = ("--allowed-rules all page", "--consider-ancient reduce=stamp figure=stamp")
LOOKS = (
    *("plan", "status", "verify --replay 1", "clean", "run -- -n", "run -- -n --forceall"),
    *("run -- --summary", "run -- --dag", "run -- --list", "run -- --list-untracked"),
    *("run -- --unlock", "run -- -n --touch", "run -- --delete-all-output -n"),
)
MARK = re.compile(rb"<the user's \d+>")


def files_in(folder):
    return sorted(path for path in folder.rglob("*") if path.is_file())


def content(output):
    """What an output holds. A store's root has the checksum of the rest, which must be whole."""
    if output.suffix == ".zarr":
        seal.check(output)
        output /= "zarr.json"
    return seal.content_of(output)


def whole_blocks(results):
    found = set()
    for block in running.blocks(results):
        try:
            seal.check(block)
            found.add(block.relative_to(results).as_posix())
        except cdwsim.StoreError:
            continue
    return found


def write_project(folder, keys):
    """Write the config, the function with what it reads, and the user's own workflow."""
    sizes = {"realizations": {8: keys["count"]}, "block_size": keys["block_size"]}
    sweeps = {keys["name"]: {"protocol": "flat"} | sizes}
    if keys["power"]:
        sweeps["m"] = {"protocol": "measure", "function": "mine.py:f"} | sizes
    figures = {"dpi": keys["dpi"], "illustrations": False}
    config = {"seed": keys["seed"], "sweeps": sweeps, "figures": figures, "cluster": {"workers": 1}}
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    (folder / "mine.py").write_text(FUNCTION.format(**keys))
    (folder / "helper.py").write_text(f"GAIN = {keys['gain']}\n")
    (folder / "offset.txt").write_text(f"{keys['offset']}\n")
    (folder / "mine.smk").write_text(OWN_RULE.format(**keys))


def from_nothing(keys, references):
    """The results of one plain run of these keys. Each is made once, and never touched again."""
    keys = keys | {"block_size": 15}  # which changes no result, and cuts blocks unlike the user's
    if not keys["power"]:
        keys |= {"gain": 1, "offset": 0}  # which nothing then reads
    folder = references / "-".join(map(str, keys.values()))

    def make(folder):
        write_project(folder, keys)
        run_here(folder)

    return running.made_once(folder, make) / "results"


class User:
    """Each method whose name is in `WEIGHTS` is an action. It returns a word for the counts."""

    WEIGHTS = {
        **{"edit": 10, "make": 24, "make_oddly": 7, "preview": 3, "interrupt": 5, "look": 10},
        **{"delete": 7, "damage": 7, "add_own": 7, "copy": 3, "merge": 4, "clean": 4},
    }

    def __init__(self, home, references, seed):
        self.home, self.references, self.dice = home, references, random.Random(seed)
        self.keys = {key: values[0] for key, values in CHOICES.items()}
        self.folder, self.log, self.counts = home / "0", [], Counter()
        write_project(self.folder, self.keys)

    @property
    def results(self):
        return self.folder / "results"

    def expected(self, **changes):
        return from_nothing(self.keys | changes, self.references)

    def step(self):
        (action,) = self.dice.choices(list(self.WEIGHTS), list(self.WEIGHTS.values()))
        self.log.append(action)
        try:
            self.counts[" ".join([action, getattr(self, action)() or ""]).strip()] += 1
        except Exception as error:
            error.add_note("\n".join([f"in {self.folder}, after:", *self.log[-40:]]))
            raise

    # What is checked around every command:

    def marks(self):
        return {mark for file in files_in(self.results) for mark in MARK.findall(file.read_bytes())}

    def state(self):
        return running.snapshot(self.results)

    def command(self, words, program=CDWSIM, may_go=lambda block: False, signal_after=None):
        """Return its exit status and what it said, once it is clear that it has lost nothing."""
        self.log.append(f"    {Path(program[0]).name} {' '.join(map(str, words))}")
        blocks, marks = whole_blocks(self.results), self.marks()
        process = running.start(self.folder, *words, command=program)
        if signal_after:
            number, words_awaited, seconds = signal_after
            next((line for line in process.stdout if words_awaited in line), None)
            time.sleep(seconds)
            os.killpg(process.pid, number)
        output = process.communicate(timeout=240)[0]
        running.wait_for(lambda: not running.group_of(process), seconds=30)
        self.log.append(f"    -> {process.returncode}: {output[-400:]!r}")
        assert signal_after or "Traceback" not in output, output
        lost = [block for block in blocks - whole_blocks(self.results) if not may_go(block)]
        assert not lost, f"finished blocks are gone: {lost}"
        assert marks <= self.marks(), f"the user's files are gone: {marks - self.marks()}"
        return process.returncode, output

    def run(self, *words, **more):
        if "--snakefile" in words or self.dice.random() < 0.7:
            return self.command(["run", "--", *words], **more)
        return self.command(words, BARE, **more)

    def move_what_is_in_the_way(self, output):
        """Do as the one refusal says that a sound command may get."""
        found = re.search(r"cdwsim: (.*) is in the way", output)
        assert found, output
        (self.results / "moved").mkdir(exist_ok=True)
        Path(found[1]).rename(self.results / f"moved/{len(self.log)}")
        return "in the way"

    def assert_current(self, outputs, expected):
        for output in outputs:
            assert content(self.results / output) == content(expected / output), output

    def assert_blocks_current(self, expected):
        for name in json.loads((expected / "state/sweeps.json").read_text())["sweeps"]:
            ours, theirs = (cdwsim.load(root, name, 8) for root in (self.results, expected))
            assert ours.compute().equals(theirs.compute()), name

    # The commands:

    def a_target(self, expected):
        """Return the words that ask for something, and the outputs that they ask for."""
        outputs = sorted(running.contents(expected))
        outputs = [output.removesuffix("/zarr.json") for output in outputs]
        one = self.dice.choice(outputs)
        part = Path(one).parent.as_posix()
        return self.dice.choice(
            [
                *[([], outputs)] * 3,
                (["blocks"], []),
                (["datasets"], [o for o in outputs if o.startswith("datasets/")]),
                (["--until", "reduce"], [o for o in outputs if o.startswith("datasets/")]),
                (["--omit-from", "figure"], ["checks.csv"]),
                *[([f"results/{one}"], [one])] * 2,
                ([self.results / one], [one]),
                ([f"./results/{part}/"], [o for o in outputs if part in (".", o[: len(part)])]),
                (["mine", "--snakefile", "mine.smk"], [f"datasets/{self.keys['name']}.zarr"]),
            ]
        )

    def make(self):
        seed = self.dice.choice([self.keys["seed"]] * 7 + CHOICES["seed"])
        expected = self.expected(seed=seed)
        words, outputs = self.a_target(expected)
        words = [*words, *self.dice.choice(HARMLESS_FLAGS).split()]
        words += ["--config", f"seed={seed}"] * (seed != self.keys["seed"])
        status, output = self.run(*words)
        if status:
            return self.move_what_is_in_the_way(output)
        self.assert_current(outputs, expected)
        if words[:1] == ["mine"]:
            assert content(self.folder / "mine.json") == content(expected / outputs[0])
        if words[:1] in ([], ["blocks"], ["datasets"]):
            self.assert_blocks_current(expected)
        return "succeeded"

    def make_oddly(self):
        """Type what may be refused. If it is not, it must do what it says."""
        expected, before = self.expected(), self.state()
        words, _ = self.a_target(expected)
        match self.dice.choice(["refused", "doubtful", "report", "mistyped", "block", "delete"]):
            case "refused":
                flag = self.dice.choice(REFUSED_FLAGS).split()
                status, output = self.run(*words, *flag)
                assert (status, self.state()) == (1, before)
                assert flag[0] in output
            case "doubtful":
                status, _ = self.run(*self.dice.choice(DOUBTFUL_FLAGS).split())
                self.assert_current([] if status else ["report.html"], expected)
            case "report":
                status, _ = self.run("--report", "snakemake.html")
                assert self.state() == before
                pictures = [o for o in running.contents(expected) if o.endswith(".png")]
                self.assert_current([] if status else pictures, expected)
            case "mistyped":
                other = next(name for name in CHOICES["name"] if name != self.keys["name"])
                paths = [f"datasets/{other}.zarr", f"figures/{other}/collapse.pdf", "blocks/x.zarr"]
                status, _ = self.run(f"results/{self.dice.choice(paths)}")
                assert status == 1
            case "block":
                block = self.dice.choice(sorted(whole_blocks(self.results)) or ["blocks/x.zarr"])
                status, _ = self.run(f"results/{block}", "--force")
            case "delete":
                status, _ = self.run("--delete-all-output")
        return "refused" if status else "succeeded"

    def preview(self):
        status, output = self.command(["preview"])
        if status:
            assert re.search("nothing to preview|is damaged|is in the way", output), output
            return self.move_what_is_in_the_way(output) if "in the way" in output else "refused"
        name, expected = self.keys["name"], self.expected()
        if f"{name}: this is a partial result, with no" not in self.preview_page():
            early, whole = (running.dataset(r, name) for r in (self.results / "preview", expected))
            count = int(early.n_realizations.item())
            rings = cdwsim.load(expected, name, 8).Sigma[:count].mean("realization")
            assert (abs(early.Sigma_mean.sel(L=8) - rings) < 1e-9).all()
            assert count < self.keys["count"] or early.equals(whole)
        return "succeeded"

    def preview_page(self):
        return (self.results / "preview/report.html").read_text()

    def interrupt(self):
        number = self.dice.choice([signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
        flags = self.dice.choice([[], ["--forceall"]])
        moment = self.dice.choice(["Using", "To do", "% done", "% done"]), self.dice.random()
        status, _ = self.run(*flags, signal_after=(number, *moment))
        return "in time" if status else "too late"

    def look(self):
        before, words = self.state(), self.dice.choice(LOOKS).split()
        status, output = self.run(*words[2:]) if words[0] == "run" else self.command(words)
        assert status == 0 or words[0] == "verify", output
        assert self.state() == before

    def clean(self):
        in_use = {block.parent for block in self.expected().glob("blocks/*/*/*/*/*")}
        in_use = {folder.relative_to(self.expected()) for folder in in_use}
        had = self.realizations_stored(in_use)
        assert self.command(["clean", "--yes"], may_go=lambda block: True)[0] == 0
        assert self.realizations_stored(in_use) == had

    def realizations_stored(self, folders):
        names = (
            (f, path.stem.split("-")) for f in folders for path in (self.results / f).glob("*")
        )
        spans = ((f, *map(int, ends)) for f, ends in names if ends[0].isdigit())
        return {(f, k) for f, a, b in spans for k in range(a, min(b + 1, self.keys["count"]))}

    # What the user does by hand:

    def some(self, paths):
        """Choose a part of the folder first, or the blocks' many files would get all the luck."""
        by_part = {}
        for path in sorted(paths):
            by_part.setdefault(path.relative_to(self.results).parts[0], []).append(path)
        if by_part:
            path = self.dice.choice(by_part[self.dice.choice(sorted(by_part))])
            self.log.append(f"    {path.relative_to(self.folder)}")
            return path

    def edit(self):
        key = self.dice.choice([*CHOICES, "gain", "offset"])
        self.keys[key] = self.dice.choice([v for v in CHOICES[key] if v != self.keys[key]])
        self.log.append(f"    {self.keys}")
        write_project(self.folder, self.keys)

    def delete(self):
        if self.dice.random() < 0.15:
            shutil.rmtree(self.folder / ".snakemake", ignore_errors=True)
        elif path := self.some(
            self.results.glob(self.dice.choice(["*", "*/*", "**/*.zarr", "**/*"]))
        ):
            shutil.rmtree(path) if path.is_dir() else path.unlink()

    def damage(self):
        how = self.dice.choice(["flip", "flip", "cut", "empty", "date", "line endings"])
        if how == "line endings":
            for file in files_in(self.results):
                if file.suffix in (".json", ".csv", ".html"):
                    file.write_bytes(re.sub(rb"\r?\n", b"\r\n", file.read_bytes()))
        elif (file := self.some(files_in(self.results))) and how == "date":
            os.utime(file, (time.time() + self.dice.choice([-1e6, 1e6]),) * 2)
        elif file and (data := bytearray(file.read_bytes())):
            at = self.dice.randrange(len(data))
            data[at] ^= 1 << self.dice.randrange(8)
            file.write_bytes({"flip": data, "cut": data[:at], "empty": b""}[how])
        self.log.append(f"    {how}")

    def add_own(self):
        """Edit one of the files, or put one of the user's own beside it."""
        theirs = (f for f in files_in(self.results) if not re.search(r"/(state|logs)/|/\.", str(f)))
        if file := self.some(theirs):
            names = [file.name, "notes.txt", "mine/zarr.json"]
            file = file.parent / self.dice.choice(names)
            file.parent.mkdir(exist_ok=True)
            with file.open("ab") as text:
                text.write(b"<the user's %d>" % len(self.log))
            self.log.append(f"    {file.relative_to(self.folder)}")

    def copy(self):
        """Go on in a copy, which may have lost its dates or its hidden files."""
        how = {"copy_function": self.dice.choice([shutil.copy, shutil.copy2])}
        how["ignore"] = self.dice.choice([None, shutil.ignore_patterns(".*")])
        self.folder = shutil.copytree(self.folder, self.home / str(len(self.log)), **how)

    def merge(self):
        """Copy over ours an earlier state of the folder, or the results of a colleague's config."""
        key = self.dice.choice(list(CHOICES))
        others = [path for path in sorted(self.home.glob("*/results")) if path != self.results]
        other = self.dice.choice([None, None, *others[-1:]])
        other = other or self.expected(**{key: self.dice.choice(CHOICES[key])})
        self.log.append(f"    {other}")
        (self.folder / "mine.json").unlink(missing_ok=True)  # Snakemake judges that by its date
        shutil.copytree(other, self.results, dirs_exist_ok=True)


def play(home, references, seed, steps):
    """Take so many steps, and then make sure that a plain run still gives everything."""
    user = User(home, references, seed)
    for _ in range(steps):
        user.step()
    while (outcome := user.command(["run"]))[0]:
        user.move_what_is_in_the_way(outcome[1])
    outputs = [output.removesuffix("/zarr.json") for output in running.contents(user.expected())]
    user.assert_current(outputs, user.expected())
    user.assert_blocks_current(user.expected())
    return user.counts


if __name__ == "__main__":
    top, steps, *seeds = Path(sys.argv[1]).absolute(), *map(int, sys.argv[2:])
    for seed in seeds:
        counts = play(top / f"seed{seed}", top / "references", seed, steps)
        print(seed, json.dumps(counts, sort_keys=True), flush=True)
