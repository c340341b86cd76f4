import gc
import os
import signal

import pytest
import running
from hypothesis import HealthCheck, settings

# Containers set these, and users do not. The first hides faults of a closed pipe, and the second
# would have each process that a test starts compile the package again.
os.environ.pop("PYTHONUNBUFFERED", None)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:  # under nohup, which children would inherit
    signal.signal(signal.SIGHUP, lambda *_: None)

# By default Python would search the many objects of numba and xarray for garbage far too often.
gc.set_threshold(100_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_folder(tmp_path_factory):
    """One folder for all the processes of this test run."""
    own = tmp_path_factory.getbasetemp()
    return (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "shared"


@pytest.fixture(scope="session")
def shared_run(shared_folder):
    """Gives the folder of a finished run, which all tests share. Copy it to change anything.

    The arguments are its name, and those of `running.configure`. Its output is in output.txt.
    """

    def folder_of(name, *arguments, flags=(), files=(), **keys):
        def make(folder):
            running.configure(folder, *arguments, **keys)
            for file, text in dict(files).items():
                (folder / file).write_text(text)
            (folder / "output.txt").write_text(running.run(folder, *flags))

        return running.made_once(shared_folder / name, make)

    return folder_of


@pytest.fixture(scope="session")
def plain_run(shared_run):
    return shared_run("plain")
