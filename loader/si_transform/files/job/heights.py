"""What --heights means for one file: checking its label, and counting what became of its Z."""

from collections.abc import Iterator

import numpy as np

from si_transform.files.job.crs import Label
from si_transform.files.job.notices import Notice, Refusal
from si_transform.geodesy.heights import HeightConversion
from si_transform.geodesy.mesh import Floats


def check_label(conversion: HeightConversion, label: Label, where: str) -> Notice | None:
    """Refuses a label that names another of our height systems, since converting twice cannot be
    seen in the numbers. Returns a warning for a height system that we do not know."""
    if label.height_system not in (None, conversion.source):
        raise Refusal(
            "height_label_contradicts",
            f"{where} says that its heights are {label.height_system}, not {conversion.source}",
            "They may have been converted already. Check --heights, or correct the label.",
            where=where,
            label=str(label.height_system),
            source=str(conversion.source),
        )
    if label.vertical and not label.height_system:
        return Notice(
            "height_label_overridden",
            f'{where} gives heights in "{label.vertical.name}", '
            f"but they were converted as {conversion.source}, as --heights says",
            values={"where": where, "label": label.vertical.name},
        )
    return None


class HeightCounts:
    """The vertices of one file whose height was converted, was kept at 0, or is missing."""

    def __init__(self, conversion: HeightConversion) -> None:
        self._conversion = conversion
        self.converted = self.zero = self.missing = 0

    def add(self, z: Floats) -> None:
        zero, missing = int(self._conversion.kept_zeros(z).sum()), int(np.isnan(z).sum())
        self.zero += zero
        self.missing += missing
        self.converted += len(z) - zero - missing

    def warnings(self) -> Iterator[Notice]:
        if self.zero:
            yield Notice(
                "zero_heights",
                f'{self.zero} of its points have a height of 0, which was taken for "not measured" '
                "and stays 0",
                "If 0 is a real height, give --convert-zero-heights.",
                values={"count": self.zero},
            )
        if self.missing:
            yield Notice(
                "heights_missing",
                f"{self.missing} of its points have no height to convert",
                values={"count": self.missing},
            )
