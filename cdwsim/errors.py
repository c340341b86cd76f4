"""The errors that a user can cause, and cure. The command line shows each as one line."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from cdwsim.console import tell_parent


class CdwsimError(Exception):
    """This is the base of every error whose message names the cause and needs no traceback."""


class InputError(CdwsimError, ValueError):
    """An argument, a config value or an input file is bad."""


class FunctionError(InputError):
    """A user's own function cannot be found, raises, or returns what cannot be used."""


class StoreError(CdwsimError, OSError):
    """A stored result is missing, damaged or from a newer release."""


class RunError(CdwsimError, RuntimeError):
    """A run cannot start or go on, as with a busy folder, a full disk or an unfit cluster."""


@contextmanager
def errors_as_one_line() -> Iterator[None]:
    """Exit with the message alone, for these errors and those of the operating system."""
    try:
        yield
    except (CdwsimError, OSError) as error:
        is_told = tell_parent(fault=str(error), kind=type(error).__name__)
        sys.exit(1 if is_told else f"cdwsim: {error}")
