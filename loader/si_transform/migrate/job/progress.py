"""How a job advances, and why it stops or starts over."""

from si_transform.errors import Error, Exit


class Progress:
    """Hears how a job advances. This one tells no one."""

    def step(self, text: str) -> None:
        """A step begins."""

    def advance(self, text: str, rows: int, fraction: float) -> None:
        """So many rows are converted in this run, and so much of the step is done."""

    def warn(self, text: str) -> None:
        """Something that the person in charge should know."""


class Stopped(Error):
    """Out of time or of patience, with nothing lost."""

    status = Exit.RESUMABLE

    def __init__(self, message: str) -> None:
        super().__init__(message, "Run the same command again to go on.")


class Changed(Exception):
    """A table was altered after a phase was done for it, so the phases start again."""
