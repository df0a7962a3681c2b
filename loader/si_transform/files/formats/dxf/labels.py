"""Texts that spell out their own position. They are not changed, so they go on showing the old."""

import re

from si_transform.files.formats.dxf.drawing import Entity
from si_transform.files.formats.dxf.frames import Frame, rows
from si_transform.files.formats.dxf.tags import Record
from si_transform.geodesy.placement import mapped

# The codes that hold each type's text.
_TEXT_CODES = {
    "TEXT": (1,),
    "ATTRIB": (1,),
    "MTEXT": (3, 1),
    "MULTILEADER": (304,),
    "MLEADER": (304,),
}
# Such as "Y=462100", "462 100.25" or "462.100,25". A lone "462.100" is more likely a height.
_COORDINATE = re.compile(
    r"(?P<axis>[XYEN] ?[=:] ?)?(?<![0-9.,])(?:5 ?)?"
    r"(?P<whole>[0-9]{2,3}(?: ?[0-9]{3}|\.[0-9]{3}(?=,[0-9])))(?P<decimals>[.,][0-9]+)?(?![0-9])"
)
# A label may stand at the end of a long leader. The two systems are at least 360 m apart on each
# axis, so a label that already shows the target system is out of this reach.
_REACH = 100.0
_GRID_STEP = 50  # the lines of a map's grid are at multiples of it
_ZONE = 5_000_000  # some drawings and labels have it in front


def showing_position(entity: Entity, frame: Frame) -> list[Record]:
    """The entity's text, or those of its attributes, that show its easting or northing."""
    records = entity.members if entity.record.kind == "INSERT" else [entity.record]
    return [each for each in records if each.kind in _TEXT_CODES and _shows_position(each, frame)]


def text_of(record: Record) -> str:
    return "".join(map(record.tags.text, record.all(*_TEXT_CODES[record.kind])))


def _shows_position(record: Record, frame: Frame) -> bool:
    for match in _COORDINATE.finditer(text_of(record)):
        number = int(re.sub("[ .]", "", match["whole"]))
        position = mapped(frame.before, rows([record.point(10)]))[0] % _ZONE
        # A bare whole number is usually a point's number, which may be near by chance.
        is_coordinate = match["axis"] or match["decimals"] or number % _GRID_STEP == 0
        if is_coordinate and (abs(position - number) <= _REACH).any():
            return True
    return False
