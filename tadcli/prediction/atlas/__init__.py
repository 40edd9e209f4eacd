"""Tadpole factors from stored `tune` results: a smooth surface through them, and points on it."""

from tadcli.prediction.atlas.solving import AtlasSolution, OutsideAtlasError, solve_in_atlas
from tadcli.prediction.atlas.surface import Atlas

__all__ = ["Atlas", "AtlasSolution", "OutsideAtlasError", "solve_in_atlas"]
