"""`plan --write-config`: the remedies of a plan, as a job file and the SQL for its switch."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from si_transform.errors import Error
from si_transform.migrate.job.options import Options, job_file_entries
from si_transform.migrate.planning.blockers import Finding

JOB, SWITCH, UNDO = NAMES = ("job.toml", "switch.sql", "undo.sql")
_LISTS = ("schema", "table", "xy")
_HEADING = "-- Runs {}, in its transaction and under its locks."
_AT_THE_SWITCH = "at the end of the switch"
_OPENING = f"""A job drafted by `si-transform migrate plan`. Read it, {SWITCH} and {UNDO}, and then:

    si-transform migrate plan --config {JOB} --rehearse
    si-transform migrate run --config {JOB}
    si-transform migrate undo --config {JOB}    # if need be"""


def require_room(folder: Path) -> None:
    for path in (folder / name for name in NAMES):
        if path.exists():
            raise Error(f"{path} exists, and may hold your edits", "Name another folder.")


def with_remedies(options: Options, findings: Iterable[Finding]) -> Options:
    """Add the options of the remedies that have no caveat."""
    sure = (f.remedy for f in findings if f.remedy and not f.remedy.doubt)
    added = [option for remedy in sure for option in remedy.options]

    def grown(given: tuple[str, ...], key: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*given, *(str(value) for name, value in added if name == key)]))

    return replace(
        options,
        schemas=grown(options.schemas, "schema"),
        tables=grown(options.tables, "table"),
        xy=grown(options.xy, "xy"),
    )


def is_worth_writing(findings: Iterable[Finding], options: Options) -> bool:
    """Whether --write-config would draft anything that the job's files do not have yet."""
    script = options.script() or ""
    return any(finding.remedy and not _is_drafted(finding, script) for finding in findings)


def with_decisions(findings: Iterable[Finding], options: Options) -> Iterator[Finding]:
    """Add to each hint what the DBA must decide before the remedy can be used."""
    script = options.script() or ""
    for finding in findings:
        remedy = finding.remedy
        more = [f"For you to decide: {remedy.doubt}"] if remedy and remedy.doubt else []
        if remedy and remedy.switch and _is_drafted(finding, script):
            more.append(
                f"A draft is a comment in {options.switch_sql}. Correct it, and remove the comment "
                "marks there and in the file for the undo."
            )
        hint = "\n    ".join(filter(None, [finding.hint, *more]))
        yield replace(finding, hint=hint or None)


def _is_drafted(finding: Finding, script: str) -> bool:
    """Whether `script` comes from --write-config, which wrote this remedy as a comment."""
    if not finding.remedy or _HEADING.format(_AT_THE_SWITCH) not in script:
        return False
    if not finding.remedy.switch:
        return bool(finding.remedy.doubt)
    return _comment("--", finding.remedy.switch + ";") in script.replace("\r\n", "\n")


def write(
    folder: Path,
    options: Options,
    cured: Sequence[Finding],
    left: Sequence[Finding],
    path: str | None,
) -> list[Path]:
    """`options` remedy the findings `cured`. `path` is the search path that the statements
    need, if the DBA's lacks PostGIS. The DBA's own statements come first."""
    undo_script = replace(options, switch_sql=options.undo_sql).script()
    texts = {
        JOB: _job(options, cured, left),
        SWITCH: _script(_AT_THE_SWITCH, options.script(), path, left, "switch"),
        UNDO: _script("when the job is undone", undo_script, path, left, "undo"),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, lines in texts.items():
        # A function's body keeps its own line ends.
        with (folder / name).open("x", encoding="utf-8", newline="") as file:
            file.write("\n".join(lines) + "\n")
    return [folder / name for name in texts]


def _comment(mark: str, text: str) -> str:
    """Names and definitions are users' text, so every line of them must become a comment."""
    lines = (
        "".join(c if c.isprintable() or c == "\t" else " " for c in line)
        for line in text.splitlines()
    )
    return "\n".join(f"{mark} {line}".rstrip() for line in lines)


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _job(options: Options, cured: Sequence[Finding], left: Sequence[Finding]) -> Iterator[str]:
    yield _comment("#", _OPENING) + "\n"
    entries = job_file_entries(replace(options, switch_sql=Path(SWITCH), undo_sql=Path(UNDO)))
    reasons = {option: f for f in cured if f.remedy for option in f.remedy.options}
    proposals: dict[str, dict[object, Finding]] = defaultdict(dict)  # the options with a caveat
    for finding in left:
        for key, value in finding.remedy.options if finding.remedy and finding.remedy.doubt else ():
            proposals[key][value] = finding
    for key in dict.fromkeys([*entries, *proposals]):
        given = entries.get(key, () if key in _LISTS else None)
        if isinstance(given, tuple):
            yield f"{key} = ["
            for value in given:
                if reason := reasons.get((key, value)):
                    yield _comment("    #", f"{reason.name}: {reason.message}")
                yield f"    {_toml(value)},"
            new = ((v, finding) for v, finding in proposals[key].items() if v not in given)
            yield from (_proposal("    #", finding, f"{_toml(v)},") for v, finding in new)
            yield "]"
            continue
        if given is not None:
            yield f"{key} = {_toml(given)}"
        yield from (_proposal("#", f, f"{key} = {_toml(v)}") for v, f in proposals[key].items())
    yield from _open_blockers(left)


def _proposal(mark: str, finding: Finding, line: str) -> str:
    caveat = finding.remedy.doubt if finding.remedy else ""
    return _comment(mark, f"{finding.name}: {finding.message}\n{caveat}\n{line}")


def _open_blockers(findings: Sequence[Finding]) -> Iterator[str]:
    if left := [f for f in findings if f.level == "blocker" and (not f.remedy or f.remedy.doubt)]:
        yield "\n# These still block the job, and are for you to decide:"
    for finding in left:
        yield "#\n" + _comment("#", f"{finding.name}: {finding.message}\n  {finding.hint or ''}")


def _script(
    when: str, own: str | None, path: str | None, findings: Sequence[Finding], part: str
) -> Iterator[str]:
    yield _HEADING.format(when)
    if own:
        yield f"{own}\n;"
    if path:
        yield f"SET LOCAL search_path = {path};"
    replaced: set[str] = set()
    for finding in findings:
        if not finding.remedy or not finding.remedy.switch:
            continue
        remedy = finding.remedy
        statement, caveat = getattr(remedy, part) + ";", remedy.doubt
        if remedy.undo in replaced:
            caveat = "It is replaced above already: merge the two."
        replaced.update([] if caveat else [remedy.undo])
        yield "\n" + _comment("--", f"{finding.name}: {finding.message}")
        yield _comment("--", f"{caveat}\n{statement}") if caveat else statement
