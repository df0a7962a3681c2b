"""Writing a model as the JSON of PROJ's tinshift operation."""

import json

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching

from si_transform.geodesy.mesh import Ints
from si_transform.geodesy.model import Model
from si_transform.geodesy.systems import D48_GK, D96_TM


def tinshift_file(model: Model, version: str) -> bytes:
    """The file has no fallback strategy, so beyond the model PROJ fails and does not guess."""
    content = {
        "file_type": "triangulation_file",
        "format_version": "1.0",
        "name": "D48/GK to D96/TM",
        "version": version,
        "description": f"Slovenia's triangle model with the fingerprint {model.fingerprint}",
        "input_crs": f"EPSG:{D48_GK.srid}",
        "output_crs": f"EPSG:{D96_TM.srid}",
        "transformed_components": ["horizontal"],
        "vertices_columns": ["source_x", "source_y", "target_x", "target_y"],
        "triangles_columns": ["idx_vertex1", "idx_vertex2", "idx_vertex3"],
        "vertices": np.hstack([model.gk, model.tm]).tolist(),
        "triangles": _without_gaps(model.triangles).tolist(),
    }
    return (json.dumps(content, separators=(",", ":")) + "\n").encode()


def _without_gaps(triangles: Ints) -> Ints:
    """PROJ allows for rounding on every edge of a triangle but the one between its first two
    corners. Where that edge is the same for two neighbours, points on it fall between them.
    So each triangle is turned to start with an inner edge that no other starts with.
    """
    ends = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
    _, edge, owners = np.unique(ends, axis=0, return_inverse=True, return_counts=True)
    edge = edge.reshape(-1, 3)
    triangle, side = np.nonzero(owners[edge] == 2)
    choices = csr_matrix(
        (np.ones(len(side)), (triangle, edge[triangle, side])), shape=(len(edge), len(owners))
    )
    chosen = maximum_bipartite_matching(choices, perm_type="column")
    first = (edge == chosen[:, None]).argmax(axis=1)
    return np.take_along_axis(triangles, (first[:, None] + np.arange(3)) % 3, axis=1)
