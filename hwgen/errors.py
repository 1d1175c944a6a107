"""The failures that a user can act on. The command line prints them without a traceback."""


class HwgenError(Exception):
    """Its message names the cause and the way out."""

    exit_status = 2


class InputError(HwgenError, ValueError):
    """Bad usage, or a file or value that can't be used."""


class ToolError(HwgenError):
    """An outside tool is missing, was killed, or failed."""


class CheckError(HwgenError):
    """The design failed a check: a mismatch, no fit, missed timing."""

    exit_status = 1
