"""The errors that a user can cause, and cure. The command line shows each as one line."""


class CdwsimError(Exception):
    """Base of every error whose message names the cause and needs no traceback."""


class InputError(CdwsimError, ValueError):
    """A bad argument, config value or input file."""


class StoreError(CdwsimError, OSError):
    """A stored result that is missing, damaged or from a newer release."""


class RunError(CdwsimError, RuntimeError):
    """A run that cannot start or go on: a busy folder, a full disk, an unfit cluster."""
