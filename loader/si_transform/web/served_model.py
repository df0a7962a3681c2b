"""The model and the height grids that the server uses. It never falls back on a stand-in."""

import functools
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from si_transform.errors import Error
from si_transform.files.job.notices import Refusal
from si_transform.geodesy.heights import GRID_NAMES, parse_heights
from si_transform.geodesy.model import Direction, Model
from si_transform.geodesy.systems import D48_GK, D96_TM
from si_transform.models import cache, height_grids, official
from si_transform.models.reader import read_model
from si_transform.models.saving import save_model
from si_transform.models.sources import Warn
from si_transform.transformation import Transformation
from si_transform.web.schemas import GridFacts, ModelFacts


class ServedModel:
    """A model or grid that arrives while the server runs is found. None is ever replaced."""

    def __init__(self, path: Path | None, warn: Warn) -> None:
        self._path, self._warn = path, warn
        self._model: Model | None = None
        self._grids: dict[str, GridFacts] = {}
        # Without this, every request for heights would read the grids' files again.
        self._between = functools.lru_cache(32)(Transformation.between)
        self.facts: ModelFacts | None = None
        self.find_model()
        self.find_grids()

    def find_model(self) -> Model | None:
        if self._model is None and (path := self._path or cache.find_model()):
            model = read_model([path], self._warn)
            for direction in Direction:
                model.mesh(direction)  # Build its look-up grid now, and not during a request.
            self.facts, self._model = _describe(model), model
        return self._model

    def find_grids(self) -> dict[str, GridFacts]:
        if len(self._grids) < len(GRID_NAMES):
            self._grids = {
                name: GridFacts(name=name, official=height_grids.is_official(file.grid))
                for name, file in height_grids.available().items()
            }
        return self._grids

    def between(
        self, source: str | None, target: str | None, heights: str | None, convert_zeros: bool
    ) -> Transformation:
        if conversion := parse_heights(heights, convert_zeros):
            for name in conversion.grid_names:
                if name not in self._grids and name not in self.find_grids():
                    text = f"the height grid {name} is not on this machine"
                    raise Refusal("no_height_grid", text, height_grids.HOW_TO_GET, name=name)
        transformation = self._between(source, target, heights, convert_zeros)
        if not transformation.needs_model:
            return transformation
        if self.find_model() is None:
            raise Refusal("no_model", "the official model is not on this machine", cache.HOW_TO_GET)
        return replace(transformation, model=self._model)

    def name_in(self, transformation: Transformation) -> str | None:
        """The same as `transformation.model_name`, without computing the fingerprint again."""
        return self.facts.name if transformation.model and self.facts else None

    def load(self, paths: Sequence[Path]) -> None:
        """Put GURS's model or grids into the user's cache, as `model load --no-database` does.

        Anything else is refused, so a visitor of the page cannot change anyone's results.
        """
        grid_paths = [path for path in paths if height_grids.looks_like_grid(path)]
        model_paths = [path for path in paths if path not in grid_paths]
        try:
            grids = [file for path in grid_paths for file in height_grids.read_path(path)]
            model = read_model(model_paths, self._warn) if model_paths else None
        except Error as error:
            text = str(error).replace(f"{paths[0].parent}{os.sep}", "")
            raise Refusal("not_a_model", text, error.hint) from None
        if (model and model.fingerprint not in official.BY_FINGERPRINT) or not all(
            height_grids.is_official(file.grid) for file in grids
        ):
            raise Refusal(
                "not_published",
                "this is not a model or a height grid that GURS has published",
                "To use a model of your own, start the server with --model PATH.",
            )
        if model and self.find_model():
            raise Refusal("already_set", "the server has a model already")
        if grids and os.environ.get(height_grids.VARIABLE):
            text = f"the server takes its grids from the folder in {height_grids.VARIABLE}"
            raise Refusal("already_set", text, "Put the file there.")
        if model:
            save_model(model)
        for file in grids:
            height_grids.save(file)


def _describe(model: Model) -> ModelFacts:
    transformation = Transformation(D48_GK, D96_TM, model=model)
    return ModelFacts(
        name=str(transformation.model_name),
        official=transformation.is_official,
        newest=transformation.model_name == max(official.VERSIONS, key=float),
        fingerprint=model.fingerprint,
        tie_points=model.tm.tolist(),
        triangles=model.triangles.tolist(),
    )
