"""Reading projects and data sources, whatever they hold."""

import io
import zipfile
from xml.etree import ElementTree
from xml.sax.saxutils import escape, quoteattr

import pytest
from hypothesis import given
from hypothesis import strategies as st

from si_transform.errors import Error
from si_transform.migrate.qgis import archive, source
from si_transform.migrate.qgis.document import Document
from tests.migrate.qgis.support import table, xml

PROJECT = xml(table("parcele", more="<title>Škofja Loka</title>"))
pieces = st.sampled_from([*"'\"\\()<>&=. \n\tš|a1", "srid=3912", "sql=", "table=", "]]>", "/>"])
texts = st.lists(pieces, min_size=1, max_size=8).map("".join)


def quoted(text, quote):
    return quote + text.replace("\\", "\\\\").replace(quote, "\\" + quote) + quote


@given(texts, texts, texts, texts, texts)
def test_a_source_is_read_as_qgis_writes_it(password, schema, name, column, condition):
    def written(srid):
        geometry = column.replace("\\", "\\\\").replace(")", "\\)")
        relation = ".".join(quoted(part, '"') for part in (schema, name))
        secret = quoted(password, "'")
        return f"password={secret} srid={srid} table={relation} ({geometry}) sql={condition}"

    found = source.parse(written(3912))
    assert (found.schema, found.table, found.column, found.srid) == (schema, name, column, 3912)
    assert found.with_srid(3794) == written(3794)


@given(st.lists(st.tuples(texts, texts, st.sampled_from("-atr"), texts, st.booleans())))
def test_another_parser_reads_the_edits_and_nothing_else_changes(items):
    elements = [
        f"<e b='a=\"1\"' a={quoteattr(value)}" + ("/>" if empty else f">{escape(text)}</e>")
        for value, text, _, _, empty in items
    ]
    data = f"<qgis>{''.join(elements)}</qgis>".encode()
    document, expected = Document(data), ElementTree.fromstring(data)
    for element, twin, (*_, action, new, _) in zip(
        document.root, list(expected), items, strict=True
    ):
        if action == "a":
            document.set(element, "a", new)
            twin.set("a", new)
        elif action == "t":
            document.set_text(element, new)
            twin.text = new
        elif action == "r":
            document.replace(element, "")
            expected.remove(twin)
    edited = document.to_bytes()
    assert ElementTree.tostring(ElementTree.fromstring(edited)) == ElementTree.tostring(expected)
    for text, item in zip(elements, items, strict=True):
        assert item[2] != "-" or text.encode() in edited


@given(st.booleans(), st.lists(st.tuples(st.integers(0, 999), st.binary(max_size=3)), max_size=3))
def test_a_damaged_project_is_read_or_refused(packed, damage):
    data = bytearray(archive.Archive({"a.qgs": PROJECT}).to_bytes() if packed else PROJECT)
    for position, new in damage:
        data[position % len(data) : position % len(data) + len(new) + (not new)] = new
    try:
        content = archive.unpack(bytes(data))
        root = Document(content.members[content.project_name]).root
    except Error:
        assert damage
    else:
        assert root.tag == "qgis"


@pytest.mark.parametrize(
    ("declared", "encoding"),
    [(None, "utf-8-sig"), ("UTF-16", "utf-16"), (None, "cp1250"), ("ISO-8859-2", "iso-8859-2")],
)
def test_a_project_that_an_editor_saved_becomes_utf8(declared, encoding):
    declaration = f'<?xml version="1.0" encoding="{declared}"?>' if declared else ""
    written = Document((declaration + PROJECT.decode()).encode(encoding)).to_bytes()
    assert written.decode("utf-8-sig") == PROJECT.decode()


def test_control_characters_that_qgis_writes_are_kept():
    data = b'<qgis a="&#x1f;">\x0b<datasource>a=1 sql=b\x0c</datasource></qgis>'
    assert Document(data).to_bytes() == data


def packed(**members):
    return archive.Archive({f"{name}.qgs": data for name, data in members.items()}).to_bytes()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "no element found"),
        (PROJECT[:-20], "damaged"),
        (b"<qlr/>", "begins with <qlr>"),
        (b'<!DOCTYPE qgis [<!ENTITY a "b">]><qgis/>', "declares entities"),
        (b"<qgis>" + b"<a>" * 600, "nested more than 500"),
        (packed(), "holds 0 .qgs files"),
        (packed(a=PROJECT, b=PROJECT), "holds 2 .qgs files"),
        (packed(a=PROJECT)[:-30], "archive is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_project_is_refused(data, message):
    def read():
        content = archive.unpack(data)
        Document(content.members[content.project_name])

    with pytest.raises(Error, match=message):
        read()


def test_an_archive_that_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(archive, "MAX_BYTES", 10_000)
    with pytest.raises(Error, match="which is the limit"):
        archive.unpack(packed(a=bytes(10_001)))


def test_a_qgs_brings_its_companions(tmp_path):
    (tmp_path / "a.b.qgs").write_bytes(PROJECT)
    (tmp_path / "a.b.qgd").write_bytes(b"labels")
    with zipfile.ZipFile(tmp_path / "a.b_attachments.zip", "w") as attachments:
        attachments.writestr("x_styles.db", b"styles")
    with zipfile.ZipFile(io.BytesIO(archive.read(tmp_path / "a.b.qgs").to_bytes())) as result:
        members = {name: result.read(name) for name in result.namelist()}
    assert members == {"a.b.qgs": PROJECT, "a.b.qgd": b"labels", "x_styles.db": b"styles"}
