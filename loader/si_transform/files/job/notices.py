"""What is said about a file, in words for people and in a form that a program can act on."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from si_transform.errors import Error

_FLAGS = {"source": "from", "target": "to", "form": "format"}


@dataclass(frozen=True)
class Remedy:
    """Options that would solve a problem. Each replaces the request's field of the same name,
    and None clears it."""

    code: str
    options: Mapping[str, str | Sequence[str] | None]

    @property
    def to_convert_more(self) -> str:
        return f"Give {self} to convert them too, with --force to replace this output."

    def __str__(self) -> str:
        """As on the command line."""
        return " ".join(
            f"--{_FLAGS.get(name, name)} {shlex.quote(each)}"
            for name, value in self.options.items()
            for each in ([value] if isinstance(value, str) else value or [])
        )


@dataclass(frozen=True)
class Notice:
    """A warning, or the cause of a failure. Its `code` never changes its meaning, and `values`
    are the parts of its `text` that vary, so that the page can translate it."""

    code: str
    text: str
    hint: str | None = None
    remedies: Sequence[Remedy] = ()
    values: Mapping[str, object] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"{self.text}. {self.hint}" if self.hint else self.text


class Refusal(Error):
    """An error with a notice's code. Every other error is reported with the code "other"."""

    def __init__(
        self, code: str, text: str, hint: str | None = None, *remedies: Remedy, **values: object
    ) -> None:
        super().__init__(text, hint)
        self.notice = Notice(code, text, hint, remedies, values)

    def advise(self, remedy: Remedy) -> None:
        """Put options that are known to work in place of the hint."""
        self.hint = f"Give {remedy} to read it."
        self.notice = replace(self.notice, hint=self.hint, remedies=[remedy])


class NothingToTransform(Refusal):
    """A file with no coordinates that we can find. One that the user did not name is skipped."""

    def __init__(
        self,
        text: str,
        hint: str | None = None,
        *remedies: Remedy,
        code: str = "no_coordinates",
        **values: object,
    ) -> None:
        super().__init__(code, text, hint, *remedies, **values)


def notice_of(error: Error) -> Notice:
    return error.notice if isinstance(error, Refusal) else Notice("other", str(error), error.hint)
