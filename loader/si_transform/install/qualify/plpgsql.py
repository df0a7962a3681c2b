"""Qualifies the types, expressions and queries of a PL/pgSQL body."""

import re

from si_transform.database.plpgsql import QUERY_WORDS, Fragment, Kind, split
from si_transform.install.qualify import queries


def body(text: str) -> str:
    data = text.encode()
    for fragment in reversed(split(data)):
        start, end = fragment.span
        data = data[:start] + _qualified(fragment, data).encode() + data[end:]
    return data.decode()


def _qualified(fragment: Fragment, data: bytes) -> str:
    original, sql = data[slice(*fragment.span)].decode(), fragment.sql(data).decode()
    if fragment.kind is Kind.CASE:
        raise ValueError("a CASE statement may look up = on the search_path: use IF")
    if fragment.kind is Kind.TYPE:
        return sql if "%" in sql else queries.type_name(sql)  # %TYPE and %ROWTYPE are not SQL
    if fragment.kind is Kind.EXPRESSION:
        return queries.expression(sql)
    # An exception handler's conditions and utility commands stay as they are.
    if fragment.kind is Kind.WHEN or re.findall(r"\w+", sql.lower())[0] not in QUERY_WORDS:
        return original
    qualified = queries.statements(sql)
    if qualified == sql:
        return original
    # INTO may stand anywhere in a statement, so it goes to the end.
    return f"{qualified} {data[slice(*fragment.into)].decode()}" if fragment.into else qualified
