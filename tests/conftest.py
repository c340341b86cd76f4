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
def plain_run(shared_folder):
    """The folder of a finished run of the config that `running.configure` writes by default."""
    return running.run_once(shared_folder / "plain", running.configure)
