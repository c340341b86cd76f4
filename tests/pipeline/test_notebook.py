"""`cdwsim.run` from a script and from a real Jupyter kernel."""

import base64
import importlib
import sys
import time

import numpy as np
import pytest
import running
from jupyter_client.manager import KernelManager
from running import blocks, wait_for

import cdwsim
from cdwsim.inputs.functions.function import Function
from cdwsim.inputs.functions.state import state_of
from cdwsim.pipeline.in_memory import require_as_in_its_file
from cdwsim.pipeline.notebook import _read

SCRIPT = """
import cdwsim

def size(alpha):
    return {"L": alpha.size}

if __name__ == "__main__":
    sweep = {"protocol": "measure", "function": size, "realizations": {8: 3}}
    config = {"sweeps": {"t": sweep}, "figures": {"illustrations": False, "dpi": 40}}
    print("MEAN", cdwsim.run(config)["t"].L_mean.values)
"""


@pytest.mark.slow
def test_from_a_script_with_a_function_of_its_own(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    output = running.cdwsim(tmp_path, "script.py", command=[sys.executable])
    assert "MEAN [8.]" in output
    assert "100%|" in output


def test_errors_are_raised(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("def f(alpha):\n    raise KeyError('mine')")
    sweep = {"protocol": "measure", "realizations": {np.int64(8): 3}}
    for config, message in (
        ("nothing.yaml", "nothing.yaml: no such file"),
        ({"sweeps": {"t": sweep}}, "sweeps.t.function: is missing"),
        ({"sweeps": {"t": sweep | {"function": lambda alpha: 1}}}, "%%writefile"),
        ({"sweeps": {"t": sweep | {"function": "mine.py:f"}}}, "mine.py, line 2, in f: .*KeyError"),
    ):
        with pytest.raises(cdwsim.InputError, match=message):
            cdwsim.run(config, progress=False)


@pytest.mark.slow
def test_in_a_jupyter_kernel_twice_and_after_an_interrupt(tmp_path, tmp_path_factory):
    # Jupyter picks its TCP ports before the kernel binds them, so another test could take one.
    # The sockets are therefore files, and their paths must be short.
    manager = KernelManager(transport="ipc", ip=str(tmp_path_factory.mktemp("ipc") / "k"))
    manager.start_kernel(cwd=str(tmp_path))
    kernel = manager.client()
    kernel.start_channels()

    def cell(code):
        shown = []
        reply = kernel.execute_interactive(code, timeout=200, output_hook=shown.append)["content"]
        assert reply["status"] == "ok", reply
        return "".join(message["content"].get("text", "") for message in shown)

    try:
        kernel.wait_for_ready(timeout=60)
        cell(
            "import cdwsim\n"
            "def flat(L, n):\n"
            "    sweep = {'protocol': 'flat', 'realizations': {L: n}, 'block_size': 100}\n"
            "    return cdwsim.run({'sweeps': {'t': sweep}, 'figures': {'dpi': 40}})['t']"
        )
        # By default a kernel aborts the cells that arrive just after an error.
        kernel.execute("flat(2**17, 10**6)", stop_on_error=False)
        wait_for(lambda: blocks(tmp_path / "results"))
        manager.interrupt_kernel()
        assert kernel.get_shell_msg(timeout=30)["content"]["ename"] == "KeyboardInterrupt"
        for n in (100, 200):
            shown = cell(f"data = flat(64, {n}); print('COUNT', data.n_realizations.values)")
            assert f"COUNT [{n}]" in shown
            assert "100%|" in shown
        shown = []
        kernel.execute_interactive(
            "cdwsim.plot(data, 'collapse')", timeout=99, output_hook=shown.append
        )
        (picture,) = (m["content"]["data"]["image/png"] for m in shown if "data" in m["content"])
        assert base64.b64decode(picture).startswith(b"\x89PNG")
    finally:
        kernel.stop_channels()
        manager.shutdown_kernel(now=True)


CHANGING = """
import numpy as np
import tools
POWER, UNUSED, TABLE, CACHE, OFFSET = 1, 1, np.arange(3), {}, None
class Scale:
    factor = 2
def inner(x=1):
    return x
def f(alpha):
    CACHE[alpha.size] = OFFSET
    return {"y": POWER * TABLE.sum() * inner() * tools.GAIN * Scale.factor}
"""


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Imported as in a notebook, with its helper in a folder that only this session knows of."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/tools.py").write_text("GAIN = 5")
    (tmp_path / "changing.py").write_text(CHANGING)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "lib")
    yield importlib.import_module("changing")
    del sys.modules["changing"], sys.modules["tools"]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("UNUSED = 2; f(np.zeros(5))", None),
        ("OFFSET = 3; f(np.zeros(5))", "changing.OFFSET"),
        ("POWER = 3", "changing.POWER"),
        ("TABLE[0] = 9", "changing.TABLE"),
        ("tools.GAIN = 6", "changing.tools.GAIN"),
        ("Scale.factor = 3", "changing.Scale"),
        ("inner.__defaults__ = (2,)", "changing.inner"),
        ("inner = lambda: 7", "changing.inner"),
        ("open('changing.py', 'a').write('def f(alpha): return 1')", "changing.py:f"),
    ],
)
def test_what_differs_from_a_fresh_import_is_named_and_refused(module, change, named):
    exec(change, vars(module))
    sweep = {"protocol": "measure", "function": module.f, "realizations": {8: 3}}
    if named:
        with pytest.raises(cdwsim.InputError, match=f"another {named} than"):
            cdwsim.run({"sweeps": {"t": sweep}})
    else:
        config = _read({"sweeps": {"t": sweep}}, [])[0]
        require_as_in_its_file(module.f, Function(f"{module.__file__}:f"), config)


@pytest.mark.parametrize(
    "value",
    [
        "pandas.Series([1, {}])",
        "pandas.DataFrame(dict(a=['text'], b=[{}]))",
        "xarray.DataArray([{}])",
        "xarray.Dataset(dict(a={}))",
        "fractions.Fraction(1, {})",
        "pathlib.Path('table{}')",
        "range({})",
        "functools.partial(pow, exp={})",
        "types.SimpleNamespace(gain={})",
        "scipy.interpolate.CubicSpline([0, 1, 2], [0, 1, {}])",
    ],
)
def test_the_state_tells_the_values_of_libraries_apart(module, value):
    exec(f"import {value.partition('(')[0].rpartition('.')[0] or 'sys'}", vars(module))
    states = []
    for number in (2, 2, 3):
        exec(f"TABLE = {value.format(number)}", vars(module))
        states.append(state_of(module.f))
    assert states[0] == states[1] != states[2]


@pytest.mark.slow
def test_a_dict_with_infinity_a_session_s_own_path_and_its_cleaning(module, tmp_path, capsys):
    (tmp_path / "cut.py").write_text(
        "def f(a, cutoff, table): return {'kept': (a < cutoff).mean()}"
    )
    cut = {"function": "cut.py:f", "parameters": {"cutoff": [0.0, np.inf], "table": {"8": 1}}}
    sweeps = {"t": {"function": module.f}, "cut": cut}
    sweeps = {
        k: keys | {"protocol": "measure", "realizations": {8: 3}} for k, keys in sweeps.items()
    }
    sweeps["capped"] = {"protocol": "hysteresis", "max_states": 2, "realizations": {8: 3}}
    config = {"sweeps": sweeps, "figures": {"illustrations": False, "dpi": 40}}
    with pytest.warns(UserWarning, match="searches may stop at max_states = 2") as said:
        data = cdwsim.run(config, progress=False)
    assert len(said) == 1
    assert (data["t"].y_mean, data["cut"].kept_mean.sel(cutoff=np.inf)) == (30, 1)
    assert cdwsim.load("results", "cut", 8, cutoff=np.inf).kept.mean() == 1

    assert "nothing to clean" in running.cdwsim(
        tmp_path / "lib", "clean", "../results/state/notebook.yaml"
    )
    cdwsim.clean(config | {"sweeps": {"t": sweeps["t"]}}, yes=True, others=True)
    assert capsys.readouterr().out.count(f"1 blocks, made {time.strftime('%Y-')}") == 3
    assert len(blocks(tmp_path / "results")) == 1
    cdwsim.clean(config, yes=True)  # which finds the folder unlocked
