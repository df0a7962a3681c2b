"""Excel workbooks. Cells are replaced in the sheets' XML, and every other part is copied, since a
library that loads and saves a workbook drops the charts and whatever else it does not know."""

import posixpath
import re
import shutil
import zipfile
from xml.etree import ElementTree
from xml.parsers import expat

from si_transform.files.formats.columns import names
from si_transform.files.formats.columns.names import Columns
from si_transform.files.formats.columns.search import columns_left
from si_transform.files.formats.excel.sheet import Sheet
from si_transform.files.formats.excel.sheet_xml import SheetReader, shared_strings
from si_transform.files.job import zips
from si_transform.files.job.job import FileJob
from si_transform.files.job.notices import NothingToTransform, Refusal, Remedy

MAX_STRINGS = 2**28  # bytes of shared text, which is held in memory
_MAX_PART = 2**24  # of the workbook's own description
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
# In the order of the schema, these follow the settings of calculation.
_AFTER_CALCULATION = re.compile(
    rb"<(\w+:|)(?:oleSize|customWorkbookViews|pivotCaches|smartTagPr|smartTagTypes|webPublishing"
    rb"|fileRecoveryPr|webPublishObjects|extLst)\b|</(\w+:|)workbook>"
)


def convert(job: FileJob) -> None:
    job.is_list = True
    file = job.open_input()
    if file.read(4) == _COMPOUND_FILE:
        raise NothingToTransform(
            "it is an Excel 97-2003 workbook, or one that is protected by a password",
            "Save it as .xlsx, without a password.",
            code="unsupported_format",
            format="xls",
            convert_to="xlsx",
        )
    sink = job.open_output()
    try:
        with (
            zips.reading(file, job.allowance(), "a workbook") as source,
            zipfile.ZipFile(sink, "w") as result,
        ):
            _rewrite(job, source, result)
    except (expat.ExpatError, ElementTree.ParseError, LookupError, ValueError) as error:
        raise Refusal("damaged", f"not a workbook, or a damaged one: {error}") from None


def _read(source: zipfile.ZipFile, name: str) -> bytes:
    if source.getinfo(name).file_size > _MAX_PART:
        raise Refusal(
            "too_large", f"its part {name} is larger than {_MAX_PART >> 20} MB, the limit"
        )
    return source.read(name)


def _relations(source: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the part that each id stands for."""
    folder, name = posixpath.split(part)
    root = ElementTree.fromstring(_read(source, posixpath.join(folder, "_rels", f"{name}.rels")))
    cases = {each.lower(): each for each in source.namelist()}
    found = {}
    for each in root:
        path = posixpath.normpath(posixpath.join("/", folder, each.get("Target", ""))).lstrip("/")
        found[each.get("Id", "")] = (
            each.get("Type", "").rpartition("/")[2],
            cases.get(path.lower(), path),
        )
    return found


def _rewrite(job: FileJob, source: zipfile.ZipFile, result: zipfile.ZipFile) -> None:
    book = dict(_relations(source, "").values())["officeDocument"]
    parts, description = _relations(source, book), _read(source, book)
    if len(set(source.namelist())) < len(source.namelist()):
        raise ValueError("two of its parts have one name")
    titles = {}
    for sheet in ElementTree.fromstring(description).iterfind("{*}sheets/{*}sheet"):
        kind, part = parts[{key.rpartition("}")[2]: v for key, v in sheet.items()}["id"]]
        if kind == "worksheet":
            titles[source.getinfo(part).filename] = sheet.get("name", part)
    strings: list[str] = []
    if part := dict(parts.values()).get("sharedStrings", ""):
        if source.getinfo(part).file_size > MAX_STRINGS:
            raise Refusal("too_large", f"its text is larger than {MAX_STRINGS >> 20} MB, the limit")
        with source.open(part) as file:
            strings = shared_strings(file)

    sheets, has_formulas = [], False
    # The description goes last, as it depends on what the sheets hold.
    for member in sorted(source.infolist(), key=lambda each: each.filename == book):
        entry = zips.entry_like(member, member.filename, 2 * member.file_size)
        with source.open(member) as file, result.open(entry, "w") as sink:
            if member.filename in titles:
                sheets.append(Sheet(job, titles[member.filename], SheetReader(file, strings)))
                file.seek(0)
                sheets[-1].rewrite(reader := SheetReader(file, strings), sink)
                has_formulas = has_formulas or reader.has_formulas
            elif member.filename == book and has_formulas:
                sink.write(_recalculating(description))
            else:
                shutil.copyfileobj(file, sink)
    _report(job, sheets)
    if has_formulas or any(kind == "pivotCacheDefinition" for kind, _ in parts.values()):
        job.warn(
            "formulas keep their old results until a spreadsheet calculates them anew, and "
            "pivot tables until they are refreshed",
            "stale_results",
        )


def _recalculating(description: bytes) -> bytes:
    """Asks Excel to calculate the formulas when it opens the workbook."""
    if re.search(rb"""fullCalcOnLoad=["'](1|true)""", description):
        return description
    description = re.sub(rb"""\sfullCalcOnLoad=["']\w*["']""", b"", description)
    if found := re.search(rb"<(\w+:)?calcPr\b", description):
        return description[: found.end()] + b' fullCalcOnLoad="1"' + description[found.end() :]
    sheets = re.search(rb"</(\w+:)?sheets>", description)
    if not (found := sheets and _AFTER_CALCULATION.search(description, sheets.end())):
        return description
    setting = b'<%scalcPr fullCalcOnLoad="1"/>' % (found[1] or found[2] or b"")
    return description[: found.start()] + setting + description[found.start() :]


def _report(job: FileJob, sheets: list[Sheet]) -> None:
    used, more = Columns(), Columns()
    titles: list[str] = []
    remedies = []
    for sheet in sheets:
        found, own = sheet.report()
        used, more, titles = used + sheet.columns, more + found, titles + own
        remedies.append(sheet.remedy(found).options)
    options = {
        key: [*dict.fromkeys(n for each in remedies for n in each[key] or ())]
        for key in ("columns", "wkt")
    }
    remedy = Remedy("more_columns", options)
    moved = [str(sheet) for sheet in sheets if sheet.columns]
    if len(moved) > 1 and any(sheet.by_place for sheet in sheets):
        job.warn(f"the options fit several sheets, and moved the columns {'; '.join(moved)}")
    matched = {option for sheet in sheets for option in sheet.matched}
    missing = [", ".join(option) for option, _ in names.options(job) if option not in matched]
    if missing or not used:
        refusal = (
            Refusal("no_such_columns", f"no sheet has coordinates in the columns {missing[0]}")
            if missing
            else NothingToTransform(
                f"no sheet has columns that are clearly coordinates in {job.transformation.source}"
                + "".join(f"; it has a {kind}" for kind in job.left),
                code="not_understood" if job.left else "no_coordinates",
            )
        )
        if more:
            refusal.advise(remedy)
        raise refusal
    if titles:
        job.advice.append(columns_left(job, titles, remedy if more else None))
