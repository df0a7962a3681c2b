"""What else stands in a job's way: privileges, replication, and work that is slow under a lock."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from si_transform.migrate.findings import Finding, blocker, warning
from si_transform.migrate.session import Session
from si_transform.migrate.sqltext import ident, label

if TYPE_CHECKING:
    from si_transform.migrate.inventory import Work

# A table of this size is rewritten, or has an index built, in about a second.
SMALL_BYTES = 16 * 2**20


def privileges(session: Session, work: "Work") -> Iterator[Finding]:
    me, superuser = session.rows("SELECT current_user, current_setting('is_superuser')::bool")[0]
    needs: list[tuple[str, str, str | None]] = []  # an object, its owner, where it is created
    for subject in work.subjects:
        own_schema = subject.workspace == subject.table.root.schema
        needs.append((subject.label, subject.keeper, subject.workspace if own_schema else None))
    for table in work.tables.values():
        for relation in table.family:
            if not relation.owned:
                needs.append((relation.label, relation.owner, None))
            elif relation.forced_security and not relation.readable:
                yield blocker(
                    relation.label,
                    f'has FORCE ROW LEVEL SECURITY, so role "{me}" may not see all its rows',
                    f"Connect as a role with BYPASSRLS, or: ALTER ROLE {ident(me)} BYPASSRLS",
                )
            elif not (relation.readable and relation.updatable):
                yield blocker(
                    relation.label,
                    f'role "{me}" lacks SELECT or UPDATE on it, or USAGE on its schema',
                )
    for dependent in work.dependents:
        if dependent.owner:
            needs.append((dependent.name, dependent.owner, dependent.schema))
    arrays = {"owners": [n[1] for n in needs], "schemas": [n[2] for n in needs]}
    answers = session.ask("privileges", **arrays) if not superuser else []
    lacking: set[str] = set()
    for (name, owner, schema), answer in zip(needs, answers, strict=False):
        role = me if not answer.may_create else owner
        if not answer.member:
            message = f'belongs to role "{owner}", of which role "{me}" is no member'
            hint = f"Connect as that role, or: GRANT {ident(owner)} TO {ident(me)}"
        elif schema and not (answer.may_create and answer.owner_may_create):
            message = f'role "{role}" lacks CREATE on schema {label(schema)}'
            hint = f"GRANT USAGE, CREATE ON SCHEMA {ident(schema)} TO {ident(role)}"
        else:
            continue
        if message not in lacking or not answer.member:
            yield blocker(name, message, hint)
        lacking.add(message)
    if not superuser:
        relations = [
            d.address[1] for d in work.dependents if d.kind in ("view", "materialized view")
        ]
        columns = [(oid, n) for s in work.subjects for oid in s.table.oids for n in s.names]
        for row in session.ask(
            "grantors",
            views=relations,
            relations=[oid for oid, _ in columns],
            names=[name for _, name in columns],
        ):
            yield blocker(
                label(*row.names),
                f'has privileges that role "{row.grantor}" granted, and only it can grant again',
                f"Connect as a superuser, or: GRANT {ident(row.grantor)} TO {ident(me)}",
            )


def structure(session: Session, work: "Work") -> Iterator[Finding]:
    for dependent in work.dependents:
        if dependent.kind is None:
            hint = "Drop it first, and make it again afterwards."
            yield blocker(dependent.name, "depends on a converted column, and cannot follow", hint)
    converted = [(oid, n) for s in work.subjects for oid in s.table.oids for n in s.names]
    for row in session.ask(
        "entangled",
        relations=[oid for oid, _ in converted],
        names=[name for _, name in converted],
    ):
        yield blocker(label(*row.names), row.message, row.hint)


def replication(session: Session, work: "Work") -> Iterator[Finding]:
    oids = [oid for table in work.tables.values() for oid in table.oids]
    hint = "A subscriber cannot follow: disable it, give its table the new type, and copy anew."
    for name, slots in {(r.name, r.has_slots) for r in session.ask("publications", relations=oids)}:
        if slots:
            message = "publishes a converted table, and this database has logical replication slots"
            yield blocker(label(name), message, hint, "the job goes on, and subscribers will stop")
        else:
            yield warning(label(name), "publishes a converted table", hint)
    subscribed = "SELECT true FROM pg_subscription_rel WHERE srrelid = ANY (%s::oid[]) LIMIT 1"
    for table in work.tables.values():
        if session.one(subscribed, [table.oids]):
            message = "is filled by a subscription, which would go on sending the old system"
            yield blocker(table.root.label, message, None, "it is converted all the same")


def long_locks(session: Session, work: "Work") -> Iterator[Finding]:
    """For the online way, which promises short ones."""
    for oid, table in work.tables.items():
        slow = [f"is rewritten, since {work.rewritten[oid]}"] if oid in work.rewritten else []
        slow = slow or [
            f"has its {d.kind} {label(d.names[-1])} built again"
            for d in work.dependents
            if d.relation in table.oids and d.drop and d.is_slow
        ]
        for what in slow:
            message = f"{what}; the switch holds its locks meanwhile"
            if table.heap_bytes <= SMALL_BYTES:
                yield warning(table.root.label, message)
            else:
                hint = "Use --rewrite in a maintenance window."
                yield blocker(table.root.label, message, hint, "readers and writers wait for it")
