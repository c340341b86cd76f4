"""The files that ship beside the code: the Snakefile, its rules and profile, and the config."""

from pathlib import Path

from cdwsim.errors import InputError

_PACKAGE = Path(__file__).parents[1]
# A wheel has them inside the package, and a checkout at its root.
BUNDLE = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parent
SNAKEFILE = str(BUNDLE / "Snakefile")  # for an `include:` in a workflow of the user's
DEFAULT_CONFIG = Path("config.yaml")
CONFIG_VARIABLE = "CDWSIM_CONFIG"  # how `cdwsim run` names a file that Snakemake need not parse
FOLDER_VARIABLE = "CDWSIM_FOLDER"  # and its working directory, if Snakemake runs in another


def write_default_config() -> Path:
    try:
        with DEFAULT_CONFIG.open("xb") as file:
            file.write((BUNDLE / DEFAULT_CONFIG).read_bytes())
    except FileExistsError:
        raise InputError(f"{DEFAULT_CONFIG} is already here, and is left as it is") from None
    return DEFAULT_CONFIG
