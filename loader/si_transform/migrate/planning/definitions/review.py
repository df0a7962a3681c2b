"""Reading users' views, constraints and functions for what the conversion would make wrong."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from si_transform.database.queries import queries_beside
from si_transform.database.quoting import ident, label
from si_transform.migrate.job.column import JobColumn
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning.blockers import (
    Finding,
    Remedy,
    blocker,
    lenient,
    of_kind,
    warning,
)
from si_transform.migrate.planning.definitions import constants
from si_transform.migrate.planning.definitions.constants import Change, Columns, Problem, listed
from si_transform.migrate.planning.definitions.corrections import Corrector
from si_transform.migrate.planning.definitions.mixed_systems import (
    Code,
    MixedSystems,
    views_through_functions,
)
from si_transform.migrate.planning.definitions.related import RelatedRoutines
from si_transform.migrate.planning.definitions.routines import Routine, Routines
from si_transform.migrate.planning.dependents import Dependent
from si_transform.migrate.planning.parsing import spatial, strings
from si_transform.migrate.planning.parsing.analysis import Analysis
from si_transform.migrate.planning.parsing.statements import read_definition
from si_transform.migrate.planning.parsing.switch_file import check_in, read_switch_file
from si_transform.migrate.planning.parsing.syntax import Edit, edited

_QUERIES = queries_beside(__file__)
_FIX = "Replace it at the switch, with --switch-sql."
_STAYS = "it stays as it is written"
_WITH_EXPRESSIONS = ("rule", "policy", "check constraint", "generated column")


def digest(name: str, definition: str) -> str:
    return hashlib.sha256(f"{name}\0{definition}".encode()).hexdigest()[:16]


def analyse(dependent: Dependent, text: str | None = None) -> Analysis:
    before = {
        "generated column": f"ALTER TABLE {ident(*dependent.names[:2])} ADD c ",
        "default": f"UPDATE {ident(*dependent.names[:2])} SET {ident(*dependent.names[2:])} = ",
    }.get(dependent.kind or "", dependent.head or "")
    return read_definition(dependent.definition if text is None else text, before)


class Review:
    """Call `dependents` first, and then `functions`.

    A job records in `untouched` the digest of each definition that it leaves alone. If it changes a
    definition in a way that cannot be reversed, it records the new digest and the original text.
    An undo passes that record back as `trusted`, and does not judge those definitions again.
    """

    def __init__(
        self, db: JobConnection, job_columns: Sequence[JobColumn], trusted: Collection[str]
    ):
        self.db, self.job_columns, self.trusted = db, job_columns, set(trusted)
        self.untouched: list[str] = []
        self.script = read_switch_file(db.options.script())
        self._tables = {r.oid: r for jc in job_columns for r in jc.table.family}
        self.routines = Routines.read(db, self._tables, self.script)
        self.change = Change.of(job_columns)
        self._originals = dict(entry.split(" ", 1) for entry in trusted if " " in entry)
        self._corrector = Corrector(db, job_columns)
        self._drafts_remedies = not job_columns[0].back
        self._mixed: MixedSystems

    def dependents(self, found: Sequence[Dependent]) -> Iterator[Finding]:
        """Judge the dependent objects, and give each the definition that it needs afterwards."""
        if self.script.error:
            message = f"the switch would fail: this file cannot be parsed: {self.script.error}"
            hint = "It must hold SQL alone, without psql's backslash commands."
            yield blocker("--switch-sql", message, hint, "the server has the last word")
        self._mixed = MixedSystems(self.db, self.job_columns, found)
        derived: Columns = defaultdict(set)  # view and generated columns that follow the job
        for dependent in (d for d in found if d.sources and d.head is not None):
            change = self._change_under(dependent, derived)
            outputs = analyse(dependent).outputs
            following = [name for name, origins in outputs.items() if change.moves(origins)]
            for name in dependent.names[2:3] if dependent.kind == "generated column" else following:
                derived[name].add((dependent.names[0], dependent.names[1]))
            before = digest(dependent.name, dependent.definition)
            if before in self._originals:
                dependent.definition, dependent.adapted = self._originals[before], True
            elif before not in self.trusted:
                yield from self._dependent(dependent, change)

    def _change_under(self, dependent: Dependent, derived: Columns) -> Change:
        change = Change.of(dependent.sources)
        columns = {
            name: change.columns.get(name, set()) | derived.get(name, set())
            for name in change.columns.keys() | derived.keys()
        }
        others = self._mixed.unchanged_in_view(dependent, columns)
        return replace(change, columns=columns, others=others)

    def _dependent(self, dependent: Dependent, change: Change) -> Iterator[Finding]:
        name, kind, original = dependent.name, str(dependent.kind), dependent.definition
        analysis, mixed = analyse(dependent), self._mixed.in_view(dependent, change)
        is_blocked = mixed and mixed.level == "blocker"
        edits = (
            [] if is_blocked else constants.relabel(analysis, change, kind == "check constraint")
        )
        if edits:
            dependent.definition, dependent.adapted = edited(original, edits), True
        if (new := self.script.statement_on(kind, *dependent.names)) is not None:
            old = constants.problems(analysis, change, self.routines)
            parsed = read_definition(new)
            left = _still(constants.problems(parsed, change, self.routines), old)
            yield from _findings(name, f"{kind} in the switch file", parsed.errors, left)
            self._bridge(dependent, original, new, edits, old)
            return
        if not edits:
            self.untouched.append(digest(name, original))
        elif len({edit.old for edit in edits}) > 1:  # several SRIDs became one
            self.untouched.append(f"{digest(name, dependent.definition)} {original}")
        if mixed:
            yield mixed
        own_conversions = (
            constants.own_conversions(analysis, change) if self._drafts_remedies else []
        )
        analysis = analyse(dependent)
        left = constants.problems(analysis, change, self.routines) + own_conversions
        remedy = None
        if left and self._drafts_remedies and kind != "generated column":
            remedy = self._corrector.remedy(
                dependent.definition, left, lambda text: _replacing(dependent, text), original
            )
        yield from _findings(name, kind, analysis.errors, left, self._with_caveat(remedy, original))

    def _bridge(
        self, dependent: Dependent, original: str, new: str, edits: list[Edit], old: list[Problem]
    ) -> None:
        """A check or an index meets the converted rows before the switch file replaces it with
        `new`, so it needs a definition that works until then."""
        if old and dependent.kind == "check constraint":
            dependent.definition = check_in(new, dependent.names[-1]) or "CHECK (true)"
            dependent.adapted = True
        elif old and dependent.kind == "index":
            dependent.definition = edited(original, edits + self._corrector.edits(old)[0])
            dependent.adapted = True

    def _with_caveat(self, remedy: Remedy | None, text: str) -> Remedy | None:
        """A definition that has both SRIDs may use each on purpose."""
        srid = str(self.change.target.srid)
        if remedy and srid in strings.NUMBER.findall(text):
            return replace(
                remedy, doubt=f"It has {srid} already, so it may tell the systems apart."
            )
        return remedy

    def functions(self, found: Sequence[Dependent]) -> Iterator[Finding]:
        """Judge the functions and the triggers that have to do with the job."""
        related = RelatedRoutines(self.routines, self._tables, found)
        yield from self._constants_in_functions(related)
        yield from self._mixed_systems_in_code(related, found)
        callers = related.called_by_other_views()
        yield from views_through_functions(self.db, callers, self.change, self.script)
        yield from self._trigger_arguments(related.relations)

    def _constants_in_functions(self, related: RelatedRoutines) -> Iterator[Finding]:
        for routine in self.routines.all:
            is_dependent = routine.oid in related.recreated and routine.language == "atomic"
            is_candidate = routine in related.candidates
            if is_dependent and not routine.replaces:
                continue  # `dependents` has judged it
            if not is_candidate and routine.schema not in related.schemas:
                continue
            for finding in self._routine(routine, is_candidate):
                if finding.level != "blocker" or related.runs_automatically(routine):
                    yield finding
                else:
                    more = ", and names a converted table" if routine in related.naming else ""
                    yield replace(lenient(finding), message=finding.message + more)

    def _mixed_systems_in_code(
        self, related: RelatedRoutines, found: Sequence[Dependent]
    ) -> Iterator[Finding]:
        def is_relevant(routine: Routine) -> bool:
            is_trusted = digest(routine.label, routine.body) in self.trusted
            return not is_trusted and related.runs_automatically(routine)

        others = [
            Code(d.name, d.kind, analyse(d), [d.relation])
            for d in found
            if d.kind and d.kind in _WITH_EXPRESSIONS and d.sources and d.head is not None
            if digest(d.name, d.definition) not in self.trusted
            if self.script.statement_on(d.kind, *d.names) is None
        ]
        return self._mixed.in_code(self.routines, is_relevant, others)

    def _routine(self, routine: Routine, is_candidate: bool) -> Iterator[Finding]:
        name, kind = routine.label, routine.kind
        if digest(name, routine.body) in self.trusted and not routine.replaces:
            return
        if not routine.replaces:
            self.untouched.append(digest(name, routine.body))
        in_body, in_header = self._problems(routine)
        left, remedy = in_body + in_header, None
        if routine.replaces:
            kind += " in the switch file"
            left = _still(left, [p for part in self._problems(routine.replaces) for p in part])
        elif left and self._drafts_remedies and not routine.analysis.errors:
            (edits, caveat), (more, other) = (
                self._corrector.edits(part, routine.fires_on) for part in (in_body, in_header)
            )
            remedy = replace(self._corrector.routine(routine, edits, more), doubt=caveat or other)
        if left or is_candidate:
            yield from _findings(
                name, kind, routine.errors, left, self._with_caveat(remedy, routine.body)
            )

    def _is_suspect(self, word: str) -> bool:
        """A body needs parsing only if it has such a word. In 4.6e5, that word is 6e5."""
        is_number = word[0].isdigit() and ("e" in word or constants.is_suspect(word, self.change))
        return is_number or spatial.is_own_conversion(word) or word == "bessel"

    def _problems(self, routine: Routine) -> tuple[list[Problem], list[Problem]]:
        """The problems in its body, and those in its parameters."""
        texts = [constant.text for constant in routine.header.constants]
        if not any(map(self._is_suspect, [*routine.words, *texts])):
            return [], []
        in_body, in_header = (
            constants.problems(analysis, self.change, self.routines, routine)
            for analysis in (routine.analysis, routine.header)
        )
        if routine.analysis.errors:  # then an SRID's digits must be taken for one
            found = {problem.constant.text for problem in in_body if problem.constant}
            stale = set(map(str, self.change.stale_srids)) & routine.words - found
            in_body += [Problem(f"{srid}, which may be an SRID") for srid in sorted(stale)]
        return in_body, in_header

    def _trigger_arguments(self, relations: Collection[int]) -> Iterator[Finding]:
        for names, arguments, definition in self.db.ask(
            _QUERIES["trigger_arguments"], relations=list(relations)
        ):
            name, new = label(*names), self.script.statement_on("trigger", *names)
            if new is not None:
                arguments = new[new.rfind("(") :] if new else "()"
            elif digest(name, arguments) in self.trusted:
                continue
            else:
                self.untouched.append(digest(name, arguments))
            analysis = read_definition(arguments, "SELECT si_trigger")
            if left := constants.problems(analysis, self.change, self.routines):
                drop = f"DROP TRIGGER {ident(names[2])} ON {ident(*names[:2])}"
                start = f"{drop};\n{definition.removesuffix(arguments)}"
                remedy = self._corrector.remedy(arguments, left, start.__add__, arguments)
                yield from _findings(
                    name, "trigger", analysis.errors, left, None if new else remedy
                )


def _findings(
    name: str, kind: str, errors: list[str], left: Sequence[Problem], remedy: Remedy | None = None
) -> Iterator[Finding]:
    if errors:
        message = f"the {kind} cannot be parsed: {errors[0]}"
        hint = "Read it yourself, and look for SRIDs and coordinates."
        yield from of_kind("unparsed", [warning(name, message, hint)])
    if left:
        message = f"the {kind} holds {listed(left)}"
        certain = any(problem.is_certain for problem in left)
        found = blocker(name, message, _FIX, _STAYS) if certain else warning(name, message, _FIX)
        yield found.with_remedy(remedy if remedy and remedy.switch != remedy.undo else None)


def _still(left: Sequence[Problem], old: Sequence[Problem]) -> list[Problem]:
    """The problems that a replacement still has. A coordinate that is new in it is taken to have
    been converted."""
    texts = {problem.constant.text for problem in old if problem.constant}
    return [
        problem
        for problem in left
        if problem.constant
        if problem.text.startswith("SRID") or problem.constant.text in texts
    ] + [problem for problem in left if not problem.constant and problem in old]


def _replacing(dependent: Dependent, text: str) -> str:
    if dependent.kind == "view":
        return f"CREATE OR REPLACE{str(dependent.head).removeprefix('CREATE')}\n{text}"
    if dependent.kind == "function":
        return text.rstrip()
    statements = [dependent.drop, *replace(dependent, definition=text).create(), *dependent.extras]
    return ";\n".join(filter(None, statements))
