"""Putting a model into the user's cache, where the commands that need no database find it."""

import io
import zipfile
from pathlib import Path

from si_transform.atomic import write_files
from si_transform.geodesy import triangulation
from si_transform.geodesy.model import Model
from si_transform.models import cache, official
from si_transform.models.export.gurs import gurs_files


def save_model(model: Model) -> Path:
    """Write it in GURS's layout, so that a warning about the original file is not repeated."""
    # The tie points alone are quicker to read, and are enough if the triangles are Delaunay's.
    wanted = "GK2TM_VVT" if _has_delaunay_triangles(model) else "GK2TM_"
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in gurs_files(model, official.name_of(model)).items():
            if name.startswith(wanted):
                archive.writestr(name, content)
    write_files({cache.model_path(): data.getvalue()}, force=True)
    return cache.model_path()


def _has_delaunay_triangles(model: Model) -> bool:
    try:
        triangles = triangulation.triangulate(model.gk, model.tm)
    except triangulation.Fault:
        return False
    return model.same_content(Model(model.ids, model.gk, model.tm, triangles))
