"""The workflow that ships inside the package, run in any folder."""

import os
from pathlib import Path

import cdwsim
from cdwsim.errors import InputError
from cdwsim.pipeline.config import DEFAULT_PATH, read_config
from cdwsim.pipeline.workflow import CONFIG_VARIABLE


def bundle() -> Path:
    """The folder of the Snakefile: inside a wheel's package, or the root of a checkout."""
    package = Path(cdwsim.__file__).parent
    return package / "bundle" if (package / "bundle").is_dir() else package.parent


def write_default_config() -> Path:
    try:
        with DEFAULT_PATH.open("xb") as file:
            file.write((bundle() / DEFAULT_PATH).read_bytes())
    except FileExistsError:
        raise InputError(f"{DEFAULT_PATH} is already here, and is left as it is") from None
    return DEFAULT_PATH


def run(config: Path, flags: list[str]) -> None:
    """Run Snakemake in this process. It ends the process with its own exit status."""
    arguments = ["--snakefile", str(bundle() / "Snakefile")]
    arguments += ["--workflow-profile", str(bundle() / "profiles/default")]
    if not any(flag.startswith(("--config", "-C")) for flag in flags):
        workers = read_config(config).cluster.workers
        if workers > 200:  # the profile's `cores`, which caps the jobs in flight, would be too few
            arguments += ["--cores", str(workers * 5 // 4)]
    os.environ[CONFIG_VARIABLE] = str(config)
    if not os.access(Path(os.environ.get("XDG_CACHE_HOME") or os.environ.get("HOME", "")), os.W_OK):
        os.environ["XDG_CACHE_HOME"] = str(Path(".snakemake/cache").absolute())

    from snakemake.cli import main

    main([*arguments, *flags])
