"""How `migrate plan` shows what it found: a summary first, then the findings by kind."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from rich.filesize import decimal as size

from si_transform.cli.migrate_remaining import print_clients, print_remaining
from si_transform.cli.migrate_report import count, print_skipped
from si_transform.cli.output import print_table, print_text
from si_transform.migrate.plan import Plan
from si_transform.migrate.planning.blockers import Finding
from si_transform.migrate.planning.estimates import in_words

# Longer lists are cut short here. --json has them whole.
_MOST_DEPENDENTS, _MOST_NAMES = 40, 12


def print_plan(plan: Plan) -> None:
    print_text(plan.conversion + (f" (job {plan.job} goes on)" if plan.job else ""))
    print_text("\n".join(_summary(plan)))
    groups: dict[tuple[str, str], list[Finding]] = defaultdict(list)
    for finding in plan.findings:
        groups[finding.level, finding.kind].append(finding)
    if len(groups) > 1:
        print_text()
        rows = ((kind, level, len(found)) for (level, kind), found in groups.items())
        print_table(["Findings", "Level", "Count"], rows)
    for (level, kind), found in groups.items():
        print_text(f"\n== {kind}: {_many(len(found), level)}")
        print_text("\n".join(_grouped(found)))
    _print_tables(plan)
    if plan.remaining:
        print_remaining(plan.remaining, is_planned=True)
        print_clients(plan.clients)
    print_text()
    for note in plan.notes:
        print_text(note)
    if plan.columns:
        print_text(f"Disk space needed: about {size(plan.disk_bytes)}, and as much again for WAL.")
        print_text(f"Estimated time: {in_words(plan.seconds)}.")
    if plan.files:
        print_text(f"Wrote {', '.join(map(str, plan.files))}. Read them, and then:")
        print_text(f"    si-transform migrate plan --config {shlex.quote(str(plan.files[0]))}")
    elif plan.can_draft:
        print_text("With --write-config DIR, plan writes the remedies into files for you to edit.")
    verdict = "Nothing blocks the migration." if plan.columns else "Nothing to do."
    print_text("The migration is blocked." if plan.blocked else verdict)
    if plan.statements:
        print_text()
        print_text("\n".join(s if s.startswith("--") else f"{s};" for s in plan.statements))


def _many(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _summary(plan: Plan) -> Iterator[str]:
    levels = Counter(finding.level for finding in plan.findings)
    rewritten = sum(column.method == "rewrite" for column in plan.columns)
    tables = len({column.table for column in plan.columns})
    rows = sum({column.table: column.rows or 0 for column in plan.columns}.values())
    yield (
        f"Summary: {_many(len(plan.columns), 'column')} to convert in {_many(tables, 'table')}"
        f" with {_many(rows, 'row')} ({len(plan.columns) - rewritten:,} online, {rewritten:,} by a"
        f" rewrite), {len(plan.skipped):,} left alone,"
    )
    yield (
        f"{_many(len(plan.dependents), 'dependent object')}, {_many(levels['blocker'], 'blocker')}"
        f" and {_many(levels['warning'], 'warning')}."
    )


def _grouped(findings: Sequence[Finding]) -> Iterator[str]:
    """Warnings that say the same are one. Every blocker has its own lines."""
    same: dict[object, list[Finding]] = defaultdict(list)
    for finding in findings:
        same[finding if finding.level == "blocker" else (finding.message, finding.hint)].append(
            finding
        )
    hint = None
    for first, *others in same.values():
        if first.level == "blocker":
            yield f"blocker: {first}"
            continue
        yield f"warning: {first.name}: {first.message}"
        if others:
            more = f", and {len(others) - _MOST_NAMES:,} more" if others[_MOST_NAMES:] else ""
            yield f"    Also {', '.join(other.name for other in others[:_MOST_NAMES])}{more}."
        if first.hint and first.hint != hint:
            yield f"    {first.hint}"
        hint = first.hint


def _print_tables(plan: Plan) -> None:
    if plan.columns:
        print_text()
        print_table(
            ["Column", "Type", "SRID", "Method", "Rows", "Outside", "Suspicious"],
            (
                (c.column, c.type, c.srid, c.method, *map(count, (c.rows, c.outside, c.suspicious)))
                for c in plan.columns
            ),
        )
    print_skipped(plan.skipped)
    if plan.dependents[_MOST_DEPENDENTS:]:
        print_text()
        kinds = Counter((dependent.kind, dependent.action) for dependent in plan.dependents)
        rows = ((count(number), *key) for key, number in kinds.most_common())
        print_table(["Dependents", "Kind", "Each is"], rows)
    elif plan.dependents:
        print_text()
        print_table(
            ["Dependent", "Kind", "It is"], ((d.name, d.kind, d.action) for d in plan.dependents)
        )
