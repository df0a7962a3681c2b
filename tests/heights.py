"""Height grids for tests: the stand-ins as files, and PROJ as the independent reference."""

import struct

import numpy as np
import pyproj

from si_transform.geodesy.heights import GEOID_GRID, SHIFT_GRID

FILE_NAMES = {SHIFT_GRID: "si_gurs_SLO-VTP2024.tif", GEOID_GRID: "si_gurs_SLO-VRP2016-Koper.tif"}


def node_list(grid, line="{latitude:.6f} {longitude:.6f} {value:.4f}\n"):
    rows, columns = grid.values.shape
    return "".join(
        line.format(latitude=latitude, longitude=longitude, value=grid.values[row, column])
        for row, latitude in enumerate(np.linspace(45, 47, rows))
        for column, longitude in enumerate(np.linspace(13, 17, columns))
    )


def write_grids(folder, grids):
    """Each as a list of nodes, for us, and as a GTX file, for PROJ."""
    for grid in grids:
        path = folder / FILE_NAMES[grid.name]
        path.with_suffix(".xyz").write_text(node_list(grid))
        rows, columns = grid.values.shape
        header = struct.pack(">4d2i", 45, 13, 2 / (rows - 1), 4 / (columns - 1), rows, columns)
        path.with_suffix(".gtx").write_bytes(header + grid.values.astype(">f4").tobytes())
    return folder


def proj_heights(folder, heights, x, y, z):
    """What PROJ's vgridshift makes of heights at positions in D96/TM or in degrees."""
    order = ["SVS2000", "SVS2010", "ellipsoidal"]
    source, target = map(order.index, heights.split(":"))
    pipeline = "+proj=pipeline"
    if np.max(x) > 180:
        pipeline += " +step +inv +proj=tmerc +lon_0=15 +k=0.9999 +x_0=5e5 +y_0=-5e6 +ellps=GRS80"
    for name in list(FILE_NAMES.values())[min(source, target) : max(source, target)]:
        path = folder / name if (folder / name).exists() else (folder / name).with_suffix(".gtx")
        sign = 1 if source < target else -1
        pipeline += f' +step +proj=vgridshift +grids="{path}" +multiplier={sign}'
    return pyproj.Transformer.from_pipeline(pipeline).transform(x, y, z, errcheck=True)[2]
