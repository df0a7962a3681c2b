"""The sidecars that images and grids have in common: the .prj, the .aux.xml and the .aux."""

from pathlib import Path

from si_transform.errors import Error
from si_transform.files.formats.image import aux_xml, erdas_aux
from si_transform.files.formats.image.placement import CENTRE_TO_CORNER, Source
from si_transform.files.job import crs
from si_transform.files.job.companions import appended, companion, is_another_file
from si_transform.files.job.job import FileJob
from si_transform.geodesy.mesh import Floats


class Auxiliary:
    """`sources` are the positions that they give, and `labels` their systems, by file name.
    `raster` is None for a world file without its image, which can only have a .prj."""

    def __init__(self, job: FileJob, raster: Path | None) -> None:
        self._job = job
        self._xml: aux_xml.AuxXml | None = None
        self._labelled = False
        self.sources: list[Source] = []
        self.labels: dict[str, crs.Label] = {}
        self._prj = companion(job.path, "prj")
        if self._prj and (label := crs.read_prj(self._prj)):
            self.labels[self._prj.name] = label
        if raster is None:
            return
        if path := appended(raster, ".aux.xml"):
            self._xml = xml = aux_xml.read(path)
            self._take(path, xml.label, xml.placement, xml.warped)
        for path in filter(None, (companion(raster, "aux"), appended(raster, ".aux"))):
            self._read_erdas(path, raster)

    def _read_erdas(self, path: Path, raster: Path) -> None:
        aux = erdas_aux.read(path)
        if aux is None or is_another_file(aux.image, raster):
            self._job.unrelated += [path, *filter(None, [companion(raster, "rrd")])]
            return
        if self._xml:
            return  # GDAL reads an .aux only where there is no .aux.xml
        self._take(path, aux.label, aux.placement, aux.warped and aux.placement is None)
        if aux.label or aux.no_data or aux.placement is not None:
            self._xml = aux_xml.with_no_data(aux.no_data)
        if aux.has_table:
            self._job.warn(
                f"{path.name} holds colours or classes, which the output does not have",
                "aux_table_omitted",
                "To keep them, save the image as a GeoTIFF first.",
                name=path.name,
            )

    def _take(
        self, path: Path, label: crs.Label | None, placement: Floats | None, warped: bool
    ) -> None:
        if warped:
            raise Error(
                f"{path.name} places it by control points, and those are not transformed",
                f"Rectify the image in a GIS first, or move {path.name} away to go by the world "
                "file or the tags.",
            )
        if label:
            self.labels[path.name] = label
            self._labelled = True
        if placement is not None:
            self.sources.append(Source(path.name, placement))

    def write(self, output: Path, placement: Floats | None) -> None:
        """Write their counterparts beside the new raster."""
        job, target = self._job, self._job.transformation.target
        if self._prj:
            prj = output.with_suffix(self._prj.suffix)
            job.draft(prj).write_text(crs.prj(target, job.vertical_crs), "utf-8")
        if self._xml:
            system = crs.wkt(target, job.vertical_crs) if self._labelled else None
            placed = placement if self.sources else None
            corner = None if placed is None else placed @ CENTRE_TO_CORNER
            draft = job.draft(output.with_name(output.name + ".aux.xml"))
            draft.write_bytes(self._xml.rewritten(system, corner))
