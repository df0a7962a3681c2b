"""What a parsed definition or function body names, and how it uses values."""

from collections import defaultdict
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

Relation = tuple[str, str]  # the schema, if it is written, and the name
NEW, OLD = ("", "new"), ("", "old")
UNKNOWN = ("", "$")  # a parameter, or a name that is put together at run time


class Name(NamedTuple):
    """A column or a variable. `owners` are the relations or the record that it may belong to."""

    name: str
    owners: tuple[Relation, ...] = ()


class Origin(NamedTuple):
    """The column that a geometry's position comes from. There is no name if the position is a
    constant or was transformed. With `made`, the geometry is built from numbers or text."""

    name: Name | None
    made: bool = False


class Use(Enum):
    """What a value is used as. The last four only pass it on to another use."""

    SRID = auto()
    LABEL = auto()  # the SRID that a geometry is given
    CAST = auto()  # the SRID in a type that a geometry is cast to
    TEST = auto()  # the SRID that a geometry's own is compared with
    X = auto()
    Y = auto()
    GEOMETRY = auto()  # or the text that one is made of
    SQL = auto()
    UNKNOWN = auto()  # given to a function that cannot be read
    INTO = auto()
    COMPARED = auto()
    ARGUMENT = auto()
    RESULT = auto()


SRIDS = (Use.SRID, Use.LABEL, Use.CAST, Use.TEST)
AXES = (Use.X, Use.Y)


class Role(NamedTuple):
    """One use of a value, with the details that this kind of use has."""

    use: Use
    name: Name = Name("")  # what it goes into or is compared with, or the function it is given to
    place: int | str = ""  # an argument's position or name; for a coordinate, which point
    origins: frozenset[Origin] = frozenset()  # of the geometry that an SRID is for
    among: tuple[str, ...] = ()  # the SRIDs that one test allows
    srid: int | None = None  # what a coordinate or a geometry is said to be in
    is_part: bool = False  # the value is only a part of the text that has this role


class Constant(NamedTuple):
    """A number, or a geometry in hexadecimal. If it stands in a string that may become part of a
    statement, `within` is the role of that string."""

    text: str
    at: int
    role: Role
    within: Role | None = None


class LayerList(NamedTuple):
    """A reading of geometry_columns, and the columns that its query has conditions on."""

    at: int
    written: str
    has_alias: bool
    restricted: frozenset[str]


@dataclass
class Analysis:
    """`roles` has the uses of each name. The result of a function has the key `name()`."""

    errors: list[str] = field(default_factory=list)
    relations: set[Relation] = field(default_factory=set)
    calls: set[tuple[str, str]] = field(default_factory=set)
    names: set[str] = field(default_factory=set)
    strings: set[str] = field(default_factory=set)
    words_in_strings: set[str] = field(default_factory=set)  # that are no statement
    constants: list[Constant] = field(default_factory=list)
    roles: dict[str, set[tuple[Name, Role]]] = field(default_factory=lambda: defaultdict(set))
    outputs: dict[str, frozenset[Origin]] = field(default_factory=dict)  # a view's columns
    whole_inserts: set[str] = field(default_factory=set)  # tables filled without naming columns
    layer_lists: list[LayerList] = field(default_factory=list)


def is_among(relation: Relation, others: "set[Relation] | frozenset[Relation]") -> bool:
    """Whether one of `others`, as they are written, may mean this relation."""
    return relation in others or ("", relation[1]) in others
