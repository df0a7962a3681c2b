"""A model for the tests that need the reach of the official one, but none of its values."""

import functools

import numpy as np

from si_transform.geodesy.model import Model
from si_transform.geodesy.triangulation import triangulate
from si_transform.models.standin import standin_model


@functools.cache
def wide_model():
    """The demo's stand-in, with a ring of tie points up to 360 km from its middle.

    Like the official model, it takes in points that are far from Slovenia, and points with a
    northing of zero. It is a metre away from every Helmert set, so a test can tell which was used.
    """
    demo = standin_model()
    turns = np.radians(np.arange(5, 360, 18))
    ring = np.column_stack([5e5 + 360e3 * np.cos(turns), 115e3 + 320e3 * np.sin(turns)]).round(3)
    shift = (demo.tm - demo.gk).mean(axis=0)
    gk, tm = np.vstack([demo.gk, ring]), (np.vstack([demo.tm, ring + shift]) + 1).round(3)
    return Model([str(number + 1) for number in range(len(gk))], gk, tm, triangulate(gk, tm))
