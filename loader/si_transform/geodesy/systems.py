"""The coordinate systems by name, and which pairs of them have an official transformation."""

from dataclasses import dataclass

from si_transform.errors import UsageError

# The short names are those that GURS's ETRS89-SI puts in file names. Its manual has the long ones.
DATUMS = {"D96E": "D96 EUREF", "D96S": "D96 SIGNAL", "D96-17": "D96-17", "D17": "D17"}
# No EPSG code tells the datums apart, so an SRID says only the form.
FORMS = {"XYZ": (4882,), "lfh": (4883, 4765), "TM+h": (3794,), "UTM+h": (8687,)}
# λφh with either phi, in either case. Unlike lower(), this means the same in every locale of SQL.
GREEK = ("λΛφϕΦ", "llfff")
_FEWEST_DECIMALS_OF_A_DEGREE = 5  # about a metre


@dataclass(frozen=True)
class System:
    """A coordinate system. Results get `srid`, and input may have any of `srids`, or 0."""

    name: str
    srid: int
    srids: tuple[int, ...]
    datum: str | None = None
    form: str | None = None

    @property
    def in_degrees(self) -> bool:
        return self == ETRS89 or self.form == "lfh"

    @property
    def long_name(self) -> str:
        return f"{DATUMS[self.datum]}/{self.form}" if self.datum else self.name

    def check_decimals(self, decimals: int | None) -> None:
        """Refuse a rounding of results in this system that cannot be meant."""
        if decimals is None:
            return
        if decimals not in range(16):
            raise UsageError(f"decimals cannot be {decimals!r}", "Use 0 to 15.")
        if self.in_degrees and decimals < _FEWEST_DECIMALS_OF_A_DEGREE:
            metres = 111_000 // 10**decimals
            raise UsageError(
                f"{decimals} decimals of a degree would round to about {metres:,} m",
                f"{self} is in degrees: 7 decimals are about a centimetre, and 8 a millimetre.",
            )

    def __str__(self) -> str:
        return self.name


Origin = tuple[float, float]
NO_ORIGIN: Origin = (0.0, 0.0)
# The SRIDs of D48/GK, with what each adds to the coordinates of the first.
D48_ORIGINS: dict[int, Origin] = {
    **dict.fromkeys([3912, 3787, 102060], NO_ORIGIN),
    **dict.fromkeys([2170, 3911, 8686], (0.0, 5e6)),
    **dict.fromkeys([3907, 31275], (5e6, 5e6)),
}

D48_GK = System("D48/GK", 3912, tuple(D48_ORIGINS))
D96_TM = System("D96/TM", 3794, (3794,))
ETRS89 = System("ETRS89", 4258, (4258, 4937, 4765, 4883))
REALISATIONS = tuple(
    System(f"{datum}/{form}", srids[0], srids, datum, form)
    for datum in DATUMS
    for form, srids in FORMS.items()
)

REALISATION_NAMES = (
    "DATUM/SYSTEM, where DATUM is D96E (D96 EUREF), D96S (D96 SIGNAL), D96-17 or D17, "
    "and SYSTEM is XYZ, lfh, TM+h or UTM+h"
)


def spelling(text: str) -> str:
    """Normalise a name for comparison: letter case, spaces and underscores are ignored."""
    return text.translate(str.maketrans(*GREEK, " _")).lower()


_SHORT_NAMES = {
    D48_GK: ("D48", "GK", "D48GK", "D48-GK"),
    D96_TM: ("D96", "TM", "D96TM", "D96-TM"),
    ETRS89: (),
}
_BY_SPELLING = {
    spelling(name): system
    for system in (*_SHORT_NAMES, *REALISATIONS)
    for name in (system.name, system.long_name)
} | {
    spelling(name): system
    for system, names in _SHORT_NAMES.items()
    for name in (*names, f"EPSG:{system.srid}", str(system.srid))
}
_WGS84_SPELLINGS = ("wgs84", "wgs-84", "wgs1984", "wgs", "gps", "epsg:4326", "4326", "crs84")


def parse_system(text: str) -> System:
    if system := _BY_SPELLING.get(spelling(text)):
        return system
    if spelling(text) in _WGS84_SPELLINGS:
        hint = (
            "The official transformation leads to ETRS89, which moves with Europe and is now "
            "about a metre from WGS 84. Type ETRS89 for longitude and latitude from Slovenian "
            "maps or the SIGNAL network. Type it too where a metre does not matter, "
            "as with a phone's GPS."
        )
    else:
        hint = f"Use D48/GK, D96/TM, ETRS89 (longitude and latitude), or {REALISATION_NAMES}."
    raise UsageError(f"unknown coordinate system {text!r}", hint)


def resolve_systems(
    source: str | None, target: str | None, heights: bool = False
) -> tuple[System, System]:
    """What --from and --to mean. If one is left out, D48/GK and D96/TM imply each other.

    If `heights` are converted too, both may be D96/TM, or both ETRS89.
    """
    start = None if source is None else parse_system(source)
    end = None if target is None else parse_system(target)
    if heights:
        _check_for_heights(start, end)
        if start and start == end:
            return start, start
    if start is None:
        if end and end.datum:
            raise UsageError(
                f"--to {end} needs --from",
                "No SRID tells the realisations of ETRS89 apart. Points tied to SIGNAL from "
                "2008 to 2019 are in D96S/TM+h.",
            )
        start = D96_TM if end == D48_GK else D48_GK
    if end is None:
        if start not in (D48_GK, D96_TM):
            raise UsageError(f"--from {start} needs --to")
        end = D96_TM if start == D48_GK else D48_GK
    check_pair(start, end)
    return start, end


def _check_for_heights(source: System | None, target: System | None) -> None:
    for system in (source, target):
        if system and system.datum:
            raise UsageError(
                f"--heights cannot be used with {system}, whose heights are always ellipsoidal",
                "Convert the heights in a separate step, with --from D96/TM --to D96/TM, "
                "or with --from ETRS89 --to ETRS89 for degrees.",
            )
    if source == target == D48_GK:
        raise UsageError(
            "heights alone cannot be converted in D48/GK, because the height grids are in D96",
            "Convert the positions too, with --to D96/TM.",
        )
    if source == D96_TM and target is None:
        raise UsageError(
            "--from D96/TM with --heights needs --to",
            "Use --to D96/TM to convert the heights alone, or --to D48/GK for the positions too.",
        )


def check_pair(source: System, target: System) -> None:
    """Refuse a pair that no official document connects."""
    if source == target:
        raise UsageError(f"the source and the target are both {source}")
    if bool(source.datum) == bool(target.datum):
        return
    plain = target if source.datum else source
    if plain == D48_GK:
        hint = (
            "Use D96/TM or ETRS89, which name no realisation. The model is accurate to 10 cm, "
            "the realisations differ by less, and D48/GK has no ellipsoidal height."
        )
    else:
        form = "TM+h" if plain == D96_TM else "lfh"
        hint = (
            f"{plain} does not say which realisation it is in. Name it: D96E/{form}, D96S/{form} "
            f"(tied to SIGNAL, 2008 to 2019), D96-17/{form} (since 2020) or D17/{form}."
        )
    raise UsageError(f"there is no official transformation from {source} to {target}", hint)
