"""What is likely wrong with a vertex that is outside. The SQL functions say the same sentences.

A sentence without a full stop is completed by the caller, whose advice depends on the command.
"""

from si_transform.geodesy.systems import NO_ORIGIN, Origin

NOT_FINITE = "A coordinate is not a finite number."
NOT_MEASURED = 'Old tables use 0 0 for "not measured"'
LIKE_DEGREES = "The numbers look like degrees, not metres."
LIKE_METRES = "The numbers look like metres, not degrees."
SWAPPED = "The axes look swapped (surveyors call the northing x)"
BEYOND_MODEL = "The model covers Slovenia and its surroundings"
BEYOND_EUROPE = "The domain is 32 W to 70 E and 34 N to 82 N, within 100 km of the ellipsoid"
BEYOND_GRIDS = "The height grids cover 13 E to 17 E and 45 N to 47 N"

# The false origins to try. The first text is used if D48/GK was expected, and the second if not.
OFFSETS: dict[Origin, tuple[str, str]] = {
    NO_ORIGIN: ("SRID 3912, with no 5,000,000 in them", "D48/GK with no 5,000,000 in them"),
    (0.0, 5e6): (
        "SRID 2170, whose northings carry 5,000,000",
        "D48/GK with SRID 2170, whose northings carry 5,000,000",
    ),
    (5e6, 5e6): (
        "zone 5 (SRID 3907), where both carry 5,000,000",
        "D48/GK in zone 5 (SRID 3907), where both carry 5,000,000",
    ),
    (5e6, 0.0): (
        "zone 5 in the easting alone, with 5,000,000 added",
        "D48/GK with zone 5 in the easting alone, with 5,000,000 added",
    ),
}


def looks_like(origin: Origin, expected_d48: bool = False) -> str:
    return f"The numbers look like {OFFSETS[origin][not expected_d48]}."
