"""How the examples in the package's docstrings run as tests."""

import os

import pytest

# The tests run side by side, and the threads of one would only spin against the others.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_modifyitems(items):
    """An example that draws, or that starts a whole run, belongs with the slow tests."""
    for item in items:
        if isinstance(item, pytest.DoctestItem):
            code = "".join(example.source for example in item.dtest.examples)
            if "cdwsim.run(" in code or ".axes" in code:
                item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def _examples_run_in_an_empty_folder(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
