"""Whether the role may do all that the job has to."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from si_transform.database.catalog import Member
from si_transform.database.queries import queries_beside
from si_transform.database.quoting import ident, label
from si_transform.database.roles import assumable
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning.blockers import Finding, blocker
from si_transform.migrate.planning.dependents import Dependent
from si_transform.migrate.planning.inventory import Inventory

_QUERIES = queries_beside(__file__)


class _Need(NamedTuple):
    """An object that the job changes, or makes in `schema`, and that must have this owner."""

    name: str
    owner: str
    schema: str | None = None
    handed_over: bool = False  # with ALTER ... OWNER TO
    tables: Collection[int] = ()  # those whose copies need it


def check(db: JobConnection, inventory: Inventory) -> Iterator[Finding]:
    me, superuser = _role(db)
    yield from _rows(me, inventory)
    if superuser:
        return
    told = set()
    for _, finding in _ownership(db, me, list(_needs(inventory))):
        if finding.message not in told or "lacks CREATE" not in finding.message:
            told.add(finding.message)
            yield finding
    columns = [(oid, n) for jc in inventory.job_columns for oid in jc.table.oids for n in jc.names]
    views = [d.address[1] for d in inventory.dependents if d.is_new_view]
    yield from (finding for _, finding in _grantors(db, me, views, columns))


def obstacles_to_copies(
    db: JobConnection, members: Sequence[Member], found: Sequence[Dependent]
) -> Iterator[tuple[int, str]]:
    """The tables that this role could rewrite but not replace, each with the reason."""
    me, superuser = _role(db)
    if superuser:
        return
    others = [dependent for dependent in found if not dependent.sources]
    needs = [_Need(each.label, each.owner, each.schema, True, [each.oid]) for each in members]
    for need, finding in _ownership(db, me, [*needs, *_of_dependents(others)]):
        yield from ((oid, f"of {need.name}: {finding.message}") for oid in need.tables)
    tables = {member.oid: {member.oid} for member in members}
    tables |= {d.address[1]: d.tables for d in others if d.is_new_view or d.kind == "identity"}
    for granted, finding in _grantors(db, me, list(tables), []):
        yield from ((oid, f"{finding.name} {finding.message}") for oid in tables[granted])


def _role(db: JobConnection) -> tuple[str, bool]:
    me, superuser = db.rows("SELECT current_user, current_setting('is_superuser')::bool")[0]
    return me, superuser


def _rows(me: str, inventory: Inventory) -> Iterator[Finding]:
    for relation in (r for table in inventory.tables.values() for r in table.family if r.owned):
        if relation.forced_security and not relation.readable:
            yield blocker(
                relation.label,
                f'has FORCE ROW LEVEL SECURITY, so role "{me}" may not see all its rows',
                f"Connect as a role with BYPASSRLS, or: ALTER ROLE {ident(me)} BYPASSRLS",
            )
        elif not (relation.readable and relation.updatable):
            message = f'role "{me}" lacks SELECT or UPDATE on it, or USAGE on its schema'
            yield blocker(relation.label, message)


def _needs(inventory: Inventory) -> Iterator[_Need]:
    for column in inventory.job_columns:
        beside = column.workspace == column.table.root.schema
        yield _Need(
            column.label, column.workspace_owner, column.workspace if beside else None, True
        )
    for table in inventory.tables.values():
        yield from (_Need(r.label, r.owner) for r in table.family if not r.owned)
    yield from _of_dependents(inventory.dependents)


def _of_dependents(found: Sequence[Dependent]) -> Iterator[_Need]:
    for d in found:
        if d.owner:
            has_own = d.is_new_view or d.kind in ("function", "statistics")
            yield _Need(d.name, d.owner, d.schema, has_own, d.tables)


def _ownership(db: JobConnection, me: str, needs: list[_Need]) -> Iterator[tuple[_Need, Finding]]:
    owners = [need.owner for need in needs]
    answers = db.ask(_QUERIES["privileges"], owners=owners, schemas=[n.schema for n in needs])
    may_become = assumable(db.conn, owners)
    for need, answer in zip(needs, answers, strict=True):
        owner, schema = need.owner, need.schema
        hint = f"Connect as that role, or: {_grant(db, owner, me)}"
        if not answer.member:
            message = f'it belongs to role "{owner}", of which role "{me}" is no member'
        elif need.handed_over and owner not in may_become:
            message = f'it must go back to role "{owner}", to which role "{me}" may not SET ROLE'
        elif schema and not (answer.may_create and answer.owner_may_create):
            role = owner if answer.may_create else me
            message = f'role "{role}" lacks CREATE on schema {label(schema)}'
            hint = f"GRANT USAGE, CREATE ON SCHEMA {ident(schema)} TO {ident(role)}"
        else:
            continue
        yield need, blocker(need.name, message, hint)


def _grantors(
    db: JobConnection, me: str, relations: list[int], columns: list[tuple[int, str]]
) -> Iterator[tuple[int, Finding]]:
    found = db.ask(
        _QUERIES["grantors"],
        whole=relations,
        relations=[oid for oid, _ in columns],
        names=[name for _, name in columns],
    )
    may_become = assumable(db.conn, (row.grantor for row in found))
    for row in found:
        if row.grantor not in may_become:
            message = (
                f'has privileges that role "{row.grantor}" granted, and only it can grant again'
            )
            hint = f"Connect as a superuser, or: {_grant(db, row.grantor, me)}"
            yield row.relation, blocker(label(*row.names), message, hint)


def _grant(db: JobConnection, role: str, me: str) -> str:
    options = " WITH INHERIT TRUE, SET TRUE" if db.conn.info.server_version >= 160000 else ""
    return f"GRANT {ident(role)} TO {ident(me)}{options}"
