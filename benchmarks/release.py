"""An earlier release, installed beside this checkout so that the two can be timed in turns."""

import subprocess
import sys
from pathlib import Path

VERSION, COMMIT = "1.3.0", "8609e82"
CHECKOUT = Path(__file__).parents[1]
SOURCE = Path(sys.prefix, f"cdwsim-{VERSION}")


def python_of_release() -> Path:
    """Return its interpreter. The first call installs it from git, with the versions it pinned."""
    python, done = SOURCE / ".venv/bin/python", SOURCE / "installed"
    if not done.exists():
        SOURCE.mkdir(exist_ok=True)
        archive = subprocess.check_output(["git", "archive", COMMIT], cwd=CHECKOUT)
        subprocess.run(["tar", "-x"], input=archive, cwd=SOURCE, check=True)
        subprocess.run([sys.executable, "-m", "venv", SOURCE / ".venv"], check=True)
        install = ["-m", "pip", "install", "-q", "-c", "constraints.txt", "-e", "."]
        subprocess.run([python, *install], cwd=SOURCE, check=True)
        done.touch()
    return python
