"""How far the results of two model versions differ, and where."""

from dataclasses import dataclass

import numpy as np

from si_transform.errors import Error
from si_transform.geodesy.mesh import Floats
from si_transform.geodesy.model import Direction, Model

CHANGED = 0.001  # metres
_SAMPLES_PER_SIDE = 700  # about one sample in each square kilometre of the official model
_PLACES = 10  # tie points that are listed
_BATCH = 128  # edges for which the nearby edges of the other model are selected at once


@dataclass(frozen=True)
class Place:
    """A tie point of either version, in D48/GK, and how far the second version moves its image."""

    tie_point: str
    y: float
    x: float
    east: float
    north: float
    distance: float


@dataclass(frozen=True)
class Difference:
    """Distances are in metres. The mean and the share are by area, over what both cover."""

    largest: float
    largest_at: tuple[float, float]
    mean: float
    share_changed: float
    share_in_one_only: float
    tie_points_changed: int
    tie_points_added: int
    tie_points_removed: int
    places: list[Place]


def shifts(old: Model, new: Model, points: Floats) -> Floats:
    """New image minus old image of D48/GK points; NaN where either does not reach."""
    before, after = (
        np.column_stack(model.mesh(Direction.GK2TM).transform(points[:, 0], points[:, 1]))
        for model in (old, new)
    )
    return after - before


def compare(old: Model, new: Model) -> Difference:
    named = {
        (y, x): name
        for model in (old, new)
        for name, (y, x) in zip(model.ids, model.gk.tolist(), strict=True)
    }
    ties = np.array(list(named))
    # The difference is linear between the edges of both meshes, so it peaks where two meet.
    peaks = np.vstack([ties, _edge_crossings(old, new)])
    moved = shifts(old, new, peaks)
    distance = np.hypot(*moved.T)
    if np.isnan(distance).all():
        raise Error("the two versions cover no common area")

    places: dict[str, Place] = {}
    names = list(named.values())
    for index in np.argsort(-np.nan_to_num(distance[: len(ties)]), kind="stable"):
        if distance[index] >= CHANGED / 2 and names[index] not in places:
            (y, x), (east, north) = ties[index].tolist(), moved[index].tolist()
            places[names[index]] = Place(names[index], y, x, east, north, float(distance[index]))

    axes = np.linspace(ties.min(axis=0), ties.max(axis=0), _SAMPLES_PER_SIDE).T
    samples = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    covered = sum(m.mesh(Direction.GK2TM).locate(*samples.T) >= 0 for m in (old, new))
    common = np.hypot(*shifts(old, new, samples[np.equal(covered, 2)]).T)
    largest = int(np.nanargmax(distance))
    return Difference(
        largest=float(distance[largest]),
        largest_at=(float(peaks[largest, 0]), float(peaks[largest, 1])),
        mean=float(common.sum() / max(len(common), 1)),
        share_changed=float((common >= CHANGED).sum() / max(len(common), 1)),
        share_in_one_only=float(np.equal(covered, 1).sum() / np.count_nonzero(covered)),
        tie_points_changed=len(places.keys() & set(old.ids) & set(new.ids)),
        tie_points_added=len(set(new.ids) - set(old.ids)),
        tie_points_removed=len(set(old.ids) - set(new.ids)),
        places=list(places.values())[:_PLACES],
    )


def _edge_crossings(old: Model, new: Model) -> Floats:
    def edges(model: Model) -> Floats:
        pairs = np.sort(model.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
        return model.gk[np.unique(pairs, axis=0)]

    def cross(u: Floats, v: Floats) -> Floats:
        return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]

    ours, others = edges(old), edges(new)
    low, high = others.min(axis=1), others.max(axis=1)
    found = []
    for index, (start, end) in enumerate(ours):
        # Edges are in order from west to east, so a batch is a strip that few others reach.
        if index % _BATCH == 0:
            batch = ours[index : index + _BATCH].reshape(-1, 2)
            near = others[((low <= batch.max(axis=0)) & (high >= batch.min(axis=0))).all(axis=1)]
            starts, spans = near[:, 0], near[:, 1] - near[:, 0]
        with np.errstate(divide="ignore", invalid="ignore"):
            turn = cross(end - start, spans)
            here, there = (
                cross(starts - start, spans) / turn,
                cross(starts - start, end - start) / turn,
            )
        hit = (here > 0) & (here < 1) & (there > 0) & (there < 1)
        found.append(start + here[hit, None] * (end - start))
    return np.vstack(found)
