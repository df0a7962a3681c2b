"""Where an image lies: the matrix that takes (column, row, 1) to the centre of that pixel."""

import numpy as np

from si_transform.errors import Error
from si_transform.files.job.job import Job
from si_transform.files.job.notices import Refusal
from si_transform.files.job.options import Fit
from si_transform.geodesy.mesh import Floats, round_to
from si_transform.geodesy.placement import best_fit, mapped

SIDE_DECIMALS = 9  # of a pixel's sides, as 3tra writes them
_SPOTS = {
    "centre": (0.5, 0.5),
    "upper left": (0, 0),
    "upper right": (1, 0),
    "lower left": (0, 1),
    "lower right": (1, 1),
}
_FITS = {Fit.SHIFT: "shift", Fit.SCALE: "shift and scale", Fit.AFFINE: "affine"}


def checked_size(job: Job, placement: Floats, pixels: tuple[float, ...] | None) -> Floats:
    """Columns and rows."""
    area = abs(np.linalg.det(placement))
    if not (np.isfinite(placement).all() and 1e-12 < area < 1e12):
        raise Error("its georeferencing gives a pixel no sensible size")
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


def distance(one: Floats, other: Floats, size: Floats) -> float:
    """How far two placements disagree; 0 if it is within a pixel."""
    apart = float(np.hypot(*(mapped(one, spots_of(size)) - mapped(other, spots_of(size))).T).max())
    return 0 if apart <= np.hypot(*one[:2, :2]).max() else apart


def check_agreement(job: Job, world: Floats, tags: Floats, size: Floats) -> None:
    if not (apart := distance(world, tags, size)):
        return
    if job.transformation.covers(list(mapped(tags, spots_of(size)).T)).any():
        raise Error(
            f"its world file and its GeoTIFF tags put it {apart:.2f} m apart",
            "One of them may be transformed already. Move the world file away to go by the tags, "
            "or transform it in a folder without the image, with --size.",
        )
    job.warn("the GeoTIFF tags put it outside the model; going by the world file")


def fitted(job: Job, placement: Floats, size: Floats) -> Floats:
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
            fit[:2, :2] = round_to(fit[:2, :2], max(job.decimals, SIDE_DECIMALS))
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
