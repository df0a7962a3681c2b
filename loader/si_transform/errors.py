"""The errors that users see, and the exit statuses of the command."""

from enum import IntEnum


class Exit(IntEnum):
    DONE = 0
    FAILED = 1
    USAGE = 2
    RESUMABLE = 3
    INCOMPLETE = 4


class Error(Exception):
    """A failure whose message names the cause, and whose hint says what to do."""

    status = Exit.FAILED

    def __init__(self, message: str, hint: str | None = None) -> None:
        super().__init__(message)
        self.hint = hint


class UsageError(Error):
    """Arguments that are missing, malformed or contradictory."""

    status = Exit.USAGE
