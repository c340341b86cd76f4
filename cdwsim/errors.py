"""The errors that a user can cause, and cure. The command line shows each as one line."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager


class CdwsimError(Exception):
    """Base of every error whose message names the cause and needs no traceback."""


class InputError(CdwsimError, ValueError):
    """A bad argument, config value or input file."""


class FunctionError(InputError):
    """A user's own function that cannot be found, raises, or returns what cannot be used."""


class StoreError(CdwsimError, OSError):
    """A stored result that is missing, damaged or from a newer release."""


class RunError(CdwsimError, RuntimeError):
    """A run that cannot start or go on: a busy folder, a full disk, an unfit cluster."""


@contextmanager
def errors_as_one_line() -> Iterator[None]:
    """Exit with the message alone, for these errors and those of the operating system."""
    try:
        yield
    except (CdwsimError, OSError) as error:
        sys.exit(f"cdwsim: {error}")
