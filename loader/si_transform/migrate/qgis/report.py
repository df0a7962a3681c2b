"""What was done to a project, and what is left for its user."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Converted:
    """A layer. `connection` is how its source reaches the database."""

    name: str
    source_srid: int
    target_srid: int
    connection: str


@dataclass(frozen=True)
class Finding:
    """`name` is a layer's name, or says which other part of the project is meant."""

    name: str
    code: str
    message: str


@dataclass
class Report:
    """`output` is None if nothing was written. `original` is where the old content is kept."""

    project: str
    output: str | None = None
    original: str | None = None
    error: str | None = None
    hint: str | None = None
    jobs: list[int] = field(default_factory=list)
    project_srid: int | None = None  # if the project's CRS was changed
    converted: list[Converted] = field(default_factory=list)
    still_in_d48: list[Finding] = field(default_factory=list)
    not_converted: list[Finding] = field(default_factory=list)

    def leave(self, name: str, code: str, message: str) -> None:
        """Record something that could not be converted, once."""
        if (finding := Finding(name, code, message)) not in self.not_converted:
            self.not_converted.append(finding)
