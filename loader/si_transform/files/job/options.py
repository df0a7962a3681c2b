"""The options, read and checked, as the formats use them."""

from dataclasses import dataclass, field

from si_transform.geodesy.fit import Fit as Fit

Span = tuple[int, int]

MAX_UNPACKED = 2**34


@dataclass(frozen=True)
class Options:
    """`columns` holds the names or numbers of each pair, perhaps with a height. `positions` holds
    spans of characters by format; the key "" serves any."""

    decimals: int | None = None
    decimals_given: bool = False
    source_given: bool = False
    force: bool = False
    report: bool = False
    form: str | None = None
    columns: tuple[tuple[str, ...], ...] = ()
    wkt: tuple[str, ...] = ()
    separator: str | None = None
    positions: dict[str, list[Span]] = field(default_factory=dict)
    fit: Fit = Fit.SCALE
    size: tuple[float, float] | None = None
    max_unpacked: int = MAX_UNPACKED
    jobs: int = 1
