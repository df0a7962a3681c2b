"""What became of each file, and of the whole run, and a way to follow it."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Literal

from si_transform.errors import Exit
from si_transform.files.formats.suffixes import MODULES
from si_transform.files.job.companions import suffix_of
from si_transform.files.job.notices import Notice

Status = Literal["done", "incomplete", "skipped", "failed"]


@dataclass
class Outcome:
    """`problems` say why the status is not "done", and `cautions` are the warnings, with codes.

    The rows of `moved_sample` are x and y before and after; those of `outside_sample`, x and y.
    Where heights take part, they end with z before and after, and with z. `superseded` are the
    sidecars of the input, which an archive must not keep beside the new ones.
    """

    input: Path
    status: Status
    outputs: list[Path] = field(default_factory=list)
    report: Path | None = None
    transformed: int = 0
    outside: int = 0
    unreadable_lines: int = 0
    other_lines: int = 0
    not_transformed: dict[str, int] = field(default_factory=dict)
    figures: dict[str, object] = field(default_factory=dict)
    message: str | None = None
    problems: list[Notice] = field(default_factory=list)
    cautions: list[Notice] = field(default_factory=list)
    members: list["Outcome"] = field(default_factory=list)  # of an archive
    superseded: list[Path] = field(default_factory=list)
    moved_sample: list[list[float]] = field(default_factory=list)
    outside_sample: list[list[float]] = field(default_factory=list)
    resumed: bool = False  # an earlier run made the output, and the counts are not known

    @property
    def warnings(self) -> list[str]:
        return list(map(str, self.cautions))

    @property
    def hint(self) -> str | None:
        """Where the files of an archive need different advice, each hint names a file."""
        members = {each.hint: each.values.get("member") for each in self.problems if each.hint}
        hints = (
            f"{member}: {hint}" if member and len(members) > 1 else hint
            for hint, member in members.items()
        )
        return " ".join(hints) or None

    def as_json(self) -> dict[str, object]:
        names = [
            each.name for each in fields(self) if not each.name.endswith(("_sample", "superseded"))
        ]
        found = {name: getattr(self, name) for name in (*names, "warnings", "hint")}
        return found | {"members": [member.as_json() for member in self.members]}


@dataclass(frozen=True)
class PassedOver:
    """A file that was not even tried."""

    input: Path
    reason: Literal["unknown_format", "transformed_already", "link", "hidden", "companion"]


@dataclass
class Result:
    source: str
    target: str
    model: str | None
    outcomes: list[Outcome] = field(default_factory=list)
    passed_over: list[PassedOver] = field(default_factory=list)
    cautions: list[Notice] = field(default_factory=list)

    @property
    def exit_status(self) -> Exit:
        statuses = {outcome.status for outcome in self.outcomes}
        untried = (
            suffix_of(outcome.input) not in MODULES and problem.code.endswith("_format")
            for outcome in self.outcomes
            for problem in outcome.problems
        )
        if statuses == {"failed"} and all(untried):
            return Exit.USAGE
        if "failed" in statuses or statuses == {"skipped"}:
            return Exit.FAILED
        return Exit.DONE if statuses == {"done"} else Exit.INCOMPLETE

    def as_json(self) -> dict[str, object]:
        return {
            "from": self.source,
            "to": self.target,
            "model": self.model,
            "files": [outcome.as_json() for outcome in self.outcomes],
            "passed_over": self.passed_over,
        }


class Listener:
    """Follows a run. An exception from one of its methods stops it, and no partial output stays."""

    def progress(self, path: Path, fraction: float) -> None:
        """The file in work, and how much of the whole run is done, from 0 to 1."""

    def finished(self, outcome: Outcome, number: int, total: int) -> None:
        """One file is done with."""

    def caution(self, notice: Notice) -> None:
        """A warning about the run as a whole."""

    def remark(self, text: str) -> None:
        """What was passed over, and the findings that have no report to go to."""
