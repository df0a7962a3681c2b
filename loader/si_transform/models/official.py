"""What GURS has published."""

from dataclasses import dataclass
from datetime import date

from si_transform.geodesy.heights import GEOID_GRID, SHIFT_GRID
from si_transform.geodesy.model import Model

ARCHIVE_URL = (
    "https://www.e-prostor.gov.si/fileadmin/Podrocja/DKS/Drugo_razno/Transformacija_v_novi_KS/"
    "Transformacijski_modeli/Trikotniska_transformacija_4.zip"
)
# Copies of model 4.0's tie points in two open-source projects, each pinned to a commit.
MIRROR_URLS = (
    "https://raw.githubusercontent.com/sinergise/si-trans-96/"
    "0879897ac9de626f38264f9f406d4fdf70f31402/"
    "src/test/java/com/sinergise/geometry/crs/sitrans96/GK2TM_VVT4.csv",
    "https://raw.githubusercontent.com/mrihtar/GeoCoordinateConverter/"
    "c7f44c7076effdfa78bd89c96dbe05ab22ab142c/aft/virtualne_vezne_tocke_v4.0.txt",
)


@dataclass(frozen=True)
class Release:
    version: str
    effective: date | None


BY_FINGERPRINT = {
    "37818b78499e6a84d3117ce2e996aeccaf8d34e583d4ee35e85a392c95d637c3": Release(
        "4.0", date(2017, 5, 29)
    ),
    # Published in 2010, on a day that is not known.
    "0f771f835b886dc2adcc40a1a15c4c47564c3c74ccda4adb47fa35f9fed26bed": Release("3.0", None),
}
VERSIONS = {release.version for release in BY_FINGERPRINT.values()}
NEWEST = max(VERSIONS, key=float)

# The SHA-256 of `Model.triangles`, as little-endian 16-bit numbers. Both versions have the same.
TRIANGLES_DIGEST = "282a1a2b3ee8eff2c73a2414589412e1e1544d213aa1d26964f2950e0ba0e081"


@dataclass(frozen=True)
class PublishedGrid:
    """A height grid of GURS (CC BY 4.0), as PROJ distributes it. `accuracy` is in metres."""

    fingerprint: str
    url: str
    accuracy: float


GRIDS = {
    SHIFT_GRID: PublishedGrid(
        "e83e3a0a14bea534bb4f833b6177720b21a4584d0230ef5358df24c8969e85a9",
        "https://cdn.proj.org/si_gurs_SLO-VTP2024.tif",
        0.02,
    ),
    GEOID_GRID: PublishedGrid(
        "1096958e0f8cc94a0282dff8729a49d419d6ebcb12b439ad6c4d170b6498ce4e",
        "https://cdn.proj.org/si_gurs_SLO-VRP2016-Koper.tif",
        0.1,
    ),
}


def name_of(model: Model) -> str:
    """The official version, or else the start of the fingerprint."""
    release = BY_FINGERPRINT.get(model.fingerprint)
    return release.version if release else model.fingerprint[:8]
