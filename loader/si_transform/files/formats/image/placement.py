"""Where an image lies: the matrix that takes (column, row, 1) to the centre of that pixel."""

from dataclasses import dataclass

import numpy as np

from si_transform.errors import Error
from si_transform.files.job.job import FileJob
from si_transform.files.job.notices import Refusal
from si_transform.files.job.options import Fit
from si_transform.geodesy.mesh import Floats, round_to
from si_transform.geodesy.placement import best_fit, mapped

# Multiplied on from the right, these change a map of pixels' corners to one of centres, and back.
CORNER_TO_CENTRE = np.array([[1, 0, 0.5], [0, 1, 0.5], [0, 0, 1]])
CENTRE_TO_CORNER = np.array([[1, 0, -0.5], [0, 1, -0.5], [0, 0, 1]])

_SIDE_DECIMALS = 9  # of a pixel's sides, as 3tra writes them
_AGREEMENT = 0.01  # metres; world files are often rounded to centimetres
_SPOTS = {
    "centre": (0.5, 0.5),
    "upper left": (0, 0),
    "upper right": (1, 0),
    "lower left": (0, 1),
    "lower right": (1, 1),
}
_FITS = {Fit.SHIFT: "shift", Fit.SCALE: "shift and scale", Fit.AFFINE: "affine"}


@dataclass(frozen=True)
class Source:
    """A file or a header that places an image."""

    name: str
    placement: Floats


def side_decimals(decimals: int | None) -> int | None:
    return None if decimals is None else max(decimals, _SIDE_DECIMALS)


def _check_pixel(placement: Floats) -> None:
    area = abs(np.linalg.det(placement))
    if not (np.isfinite(placement).all() and 1e-12 < area < 1e12):
        raise Error("its georeferencing gives a pixel no sensible size")


def checked_size(job: FileJob, placement: Floats, pixels: tuple[float, ...] | None) -> Floats:
    """Columns and rows."""
    _check_pixel(placement)
    if pixels and len(pixels) == 2 and all(0 < count < 2**32 for count in pixels):
        return np.array(pixels, float)
    if job.options.size is None:
        raise Refusal(
            "size_needed",
            "the size of the image cannot be read",
            "Give its width and height on the ground in metres, such as --size 2250x3000.",
        )
    size: Floats = job.options.size / np.hypot(*placement[:2, :2])
    return size


def spots_of(size: Floats) -> Floats:
    """The centre and the outer corners, in pixels from the first pixel's centre."""
    spots: Floats = np.array(list(_SPOTS.values())) * size - 0.5
    return spots


def reconciled(job: FileJob, sources: list[Source], size: Floats) -> Floats:
    """The placement to go by, of several that are given in GDAL's order of preference.

    One that lies outside the model is a leftover, such as a scanner's. Within a pixel, they differ
    by rounding or by a pixel's corner taken for its centre. Beyond that we cannot tell which is
    right, and one of them may be transformed already.
    """
    spots = [mapped(source.placement, spots_of(size)) for source in sources]
    inside = [bool(job.transformation.covers(list(each.T)).any()) for each in spots]
    first = inside.index(True) if any(inside) else 0
    chosen, pixel = sources[first], np.hypot(*sources[first].placement[:2, :2]).max()
    for other, own, is_inside in zip(sources, spots, inside, strict=True):
        apart = float(np.hypot(*(own - spots[first]).T).max())
        if apart <= _AGREEMENT or not inside[first]:
            continue
        text = f"{chosen.name} and {other.name} put it {apart:.2f} m apart"
        if is_inside and apart > pixel:
            raise Error(
                text,
                f"One of them may be transformed already. A GIS goes by {chosen.name}: if that is "
                "right, save the image from there as a GeoTIFF. Or move the wrong sidecar away.",
            )
        job.warn(
            f"{text if is_inside else f'{other.name} puts it outside the model'}; "
            f"going by {chosen.name}",
            "placements_differ",
            chosen=chosen.name,
            other=other.name,
        )
    return chosen.placement


def fitted(job: FileJob, placement: Floats, size: Floats) -> Floats:
    """The new placement, fitted to the transformed centre and corners."""
    _check_pixel(placement)
    spots, names = spots_of(size), list(_SPOTS)
    source = mapped(placement, spots)
    _, inside = job.move(
        list(source.T), lambda index: f"{names[index]}: {source[index, 0]} {source[index, 1]}"
    )
    if not inside.all():
        job.check()
        raise Error(f"its {names[inside.argmin()]} corner is outside {job.transformation.domain}")
    target = np.column_stack(job.transformation.apply(list(source.T), None))

    fits, residuals = {}, {}
    for kind in Fit:
        fit = best_fit(kind, source, target) @ placement
        if job.decimals is not None:
            fit[:2, :2] = round_to(fit[:2, :2], max(job.decimals, _SIDE_DECIMALS))
            fit[:2, 2] = round_to(fit[:2, 2], job.decimals)
        fits[kind], residuals[kind] = fit, mapped(fit, spots) - target
    largest = {kind: float(np.hypot(*each.T).max()) for kind, each in residuals.items()}

    chosen = job.options.fit
    rows = [f"Fit: {_FITS[chosen]}, for {size[0]:.0f} × {size[1]:.0f} pixels"]
    rows += [f"  {'Residuals (m)':<16}{'east':>8}{'north':>8}"]
    rows += [
        f"  {n:<16}{e:8.3f}{v:8.3f}" for n, (e, v) in zip(names, residuals[chosen], strict=True)
    ]
    rows += ["Largest residual of each fit:"]
    rows += [f"  {_FITS[kind]:<16}{largest[kind]:8.3f} m  (--fit {kind})" for kind in Fit]
    job.details.append("\n".join(rows))
    job.figures |= {"fit": chosen, "largest_residuals": largest}
    if largest[chosen] > max(np.hypot(*placement[:2, :2]).max(), 0.1):
        job.warn(f"the fit is off by up to {largest[chosen]:.2f} m, more than a pixel: see --fit")
    return fits[chosen]
