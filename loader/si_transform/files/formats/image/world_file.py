"""World files: six numbers, one on each line, that place the centre of the upper left pixel."""

import io
import re
from pathlib import Path

import numpy as np

from si_transform.errors import Error
from si_transform.files.formats.image.placement import side_decimals
from si_transform.files.job import text
from si_transform.geodesy.mesh import Floats

_MAX_WORLD_BYTES = 2**14
_WORLD_ORDER = ([0, 1, 0, 1, 0, 1], [0, 0, 1, 1, 2, 2])  # the six lines in the matrix


class WorldFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            data = file.read(_MAX_WORLD_BYTES + 1)
        if not data:
            raise Error(f"{path.name} is empty")
        self._sink = io.BytesIO()
        self._text = text.Text(io.BytesIO(data), self._sink)
        # Every third piece is a number.
        blanks = f"[{text.BLANKS}{text.QUOTES}]*+"
        self._pieces = re.split(
            rf"(?<![^\r\n])({blanks})({text.NUMBER.pattern})(?={blanks}(?![^\r\n]))",
            self._text.whole(),
        )
        numbers = [text.to_number(token) for token in self._pieces[2::3]]
        if len(numbers) != 6 or len(data) > _MAX_WORLD_BYTES:
            raise Error(f"{path.name} is not a world file: it has {len(numbers)} numbers, not six")
        self.placement = np.eye(3)
        self.placement[_WORLD_ORDER] = numbers

    def rewritten(self, placement: Floats, decimals: int | None) -> bytes:
        numbers, old = placement[_WORLD_ORDER], self._pieces[2::3]
        new = text.to_tokens(numbers[:4], side_decimals(decimals))
        new += text.to_tokens(numbers[4:], decimals)
        self._pieces[2::3] = text.with_marks(new, old, text.usual_mark(old, ""))
        self._text.write("".join(self._pieces))
        return self._sink.getvalue()
