"""`cdwsim.run` from a script and from a real Jupyter kernel."""

import sys

import numpy as np
import pytest
import running
from jupyter_client.manager import start_new_kernel
from running import blocks, wait_for

import cdwsim

SCRIPT = """
import cdwsim

def size(alpha):
    return {"L": alpha.size}

if __name__ == "__main__":
    sweep = {"protocol": "measure", "function": size, "realizations": {8: 3}}
    config = {"sweeps": {"t": sweep}, "figures": {"illustrations": False, "dpi": 40}}
    print("MEAN", cdwsim.run(config)["t"].L_mean.values)
"""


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
def test_in_a_jupyter_kernel_twice_and_after_an_interrupt(tmp_path):
    manager, kernel = start_new_kernel(cwd=str(tmp_path))

    def cell(code):
        shown = []
        reply = kernel.execute_interactive(code, timeout=200, output_hook=shown.append)["content"]
        assert reply["status"] == "ok", reply
        return "".join(message["content"].get("text", "") for message in shown)

    try:
        cell(
            "import cdwsim\n"
            "def flat(L, n):\n"
            "    sweep = {'protocol': 'flat', 'realizations': {L: n}, 'block_size': 100}\n"
            "    return cdwsim.run({'sweeps': {'t': sweep}, 'figures': {'dpi': 40}})['t']"
        )
        kernel.execute("flat(2**17, 10**6)")
        wait_for(lambda: blocks(tmp_path / "results"))
        manager.interrupt_kernel()
        assert kernel.get_shell_msg(timeout=30)["content"]["ename"] == "KeyboardInterrupt"
        for n in (100, 200):
            shown = cell(f"data = flat(64, {n}); print('COUNT', data.n_realizations.values)")
            assert f"COUNT [{n}]" in shown
            assert "100%|" in shown
        assert "Figure" in cell("print(type(cdwsim.plot(data, 'collapse')))")
    finally:
        kernel.stop_channels()
        manager.shutdown_kernel(now=True)
