"""The values in a height grid's file: PROJ's GeoTIFF, or a text file with one node on each line.

The caller recognises a grid by these values, so the georeferencing of a GeoTIFF is not read.
"""

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

from si_transform import encoding
from si_transform.geodesy.height_grid import EAST, NORTH, SOUTH, WEST

Values = NDArray[np.float32]

_BYTE_ORDERS = {b"II*\0": "<", b"MM\0*": ">"}
_MAX_NODES = 1_000_000  # the official grids have 77,361
# TIFF's tags, and the values of them that PROJ's grids use.
_WIDTH, _HEIGHT, _BITS, _COMPRESSION, _STRIP_OFFSETS = 256, 257, 258, 259, 273
_SAMPLES, _STRIP_SIZES, _PREDICTOR, _SAMPLE_FORMAT = 277, 279, 317, 339
_INTEGER_TYPES = {3: "H", 4: "I"}
_UNCOMPRESSED, _DEFLATE, _NO_PREDICTOR, _FLOAT_PREDICTOR, _FLOAT = 1, 8, 1, 3, 3


def is_tiff(data: bytes) -> bool:
    return data[:4] in _BYTE_ORDERS


def is_node_list(data: bytes) -> bool:
    """Whether one of the first lines is a latitude, a longitude and a value."""
    return any(map(_node, _lines(data[:1000])[:5]))


def read_values(data: bytes) -> Values:
    """Rows from south to north. Raises ValueError with the reason if the file is no grid."""
    if not is_tiff(data):
        return _read_node_list(data)
    try:
        return _read_tiff(data)
    except (struct.error, zlib.error, IndexError):
        raise ValueError("the TIFF file is damaged or incomplete") from None


def _read_tiff(data: bytes) -> Values:
    order = _BYTE_ORDERS[data[:4]]
    tags = _integer_tags(data, order)
    columns, rows, bits, samples, sample_format, compression, predictor = (
        tags.get(tag, [1])[0]
        for tag in (_WIDTH, _HEIGHT, _BITS, _SAMPLES, _SAMPLE_FORMAT, _COMPRESSION, _PREDICTOR)
    )
    if (bits, samples, sample_format) != (32, 1, _FLOAT) or not 0 < rows * columns <= _MAX_NODES:
        raise ValueError("it is not a small grid of 32-bit floating-point numbers")
    if (
        not tags.keys() >= {_STRIP_OFFSETS, _STRIP_SIZES}
        or compression not in (_UNCOMPRESSED, _DEFLATE)
        or predictor not in (_NO_PREDICTOR, _FLOAT_PREDICTOR)
    ):
        raise ValueError("it has tiles or a compression that PROJ's file does not have")
    size, raw = 4 * rows * columns, bytearray()
    for start, length in list(zip(tags[_STRIP_OFFSETS], tags[_STRIP_SIZES], strict=False))[:rows]:
        strip = data[start : start + length]
        raw += zlib.decompressobj().decompress(strip, size) if compression == _DEFLATE else strip
        if len(raw) >= size:
            break
    else:
        raise ValueError("the TIFF file is damaged or incomplete")
    octets: NDArray[np.uint8] = np.frombuffer(raw, np.uint8, size).reshape(rows, -1)
    if predictor == _FLOAT_PREDICTOR:
        # A row holds the first byte of every number, then the second, and so on, as differences.
        planes = octets.cumsum(axis=1, dtype=np.uint8).reshape(rows, 4, columns)
        octets, order = planes.transpose(0, 2, 1), ">"
    values = np.frombuffer(octets.tobytes(), f"{order}f4").reshape(rows, columns)
    return values[::-1].astype(np.float32)


def _integer_tags(data: bytes, order: str) -> dict[int, list[int]]:
    """The tags of the first image that say how its pixels are stored."""
    wanted = {_WIDTH, _HEIGHT, _BITS, _COMPRESSION, _STRIP_OFFSETS}
    wanted |= {_SAMPLES, _STRIP_SIZES, _PREDICTOR, _SAMPLE_FORMAT}
    (directory,) = struct.unpack_from(f"{order}I", data, 4)
    (entries,) = struct.unpack_from(f"{order}H", data, directory)
    tags = {}
    for entry in range(directory + 2, directory + 2 + 12 * entries, 12):
        tag, kind, count, elsewhere = struct.unpack_from(f"{order}HHII", data, entry)
        if tag in wanted and tag not in tags and kind in _INTEGER_TYPES:
            layout = f"{order}{count}{_INTEGER_TYPES[kind]}"
            start = entry + 8 if struct.calcsize(layout) <= 4 else elsewhere
            tags[tag] = list(struct.unpack_from(layout, data, start))
    return tags


def _lines(data: bytes) -> list[str]:
    codec, mark = encoding.sniff(data)
    return data[len(mark) :].decode(codec or "ascii", "replace").splitlines()


def _node(line: str) -> tuple[float, float, float] | None:
    """Latitude, longitude and value. In Slovenia the latitude is the larger, in either column."""
    line = line.replace(";", " ").replace('"', " ").replace(",", " " if "." in line else ".")
    try:
        first, second, value = map(float, line.split())
    except ValueError:
        return None
    longitude, latitude = sorted((first, second))
    inside = WEST <= longitude <= EAST and SOUTH <= latitude <= NORTH
    return (latitude, longitude, value) if inside and abs(value) < 1000 else None


def _read_node_list(data: bytes) -> Values:
    """The nodes may be in any order. Other lines, such as a header, are ignored."""
    nodes = np.array([node for line in _lines(data) if (node := _node(line))]).reshape(-1, 3)
    latitudes, row = np.unique(nodes[:, 0], return_inverse=True)
    longitudes, column = np.unique(nodes[:, 1], return_inverse=True)
    if not 0 < len(nodes) == len(latitudes) * len(longitudes):
        raise ValueError(
            f"{len(nodes):,} lines hold exactly a longitude, a latitude and a value, "
            "and those do not form a complete grid"
        )
    values = np.full((len(latitudes), len(longitudes)), np.nan, np.float32)
    values[row, column] = nodes[:, 2]
    return values
