"""The steps of a batch that need the engine. Any of them may run on a worker."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ..calibration import Calibration
from ..engine.build import engine_picks
from ..export.stored import write_tables
from ..inputs.picks import PickSet
from ..magnitudes.measurer import Measurer
from ..pipeline.run import Pipeline, Stage
from ..rejected import described
from ..solution import Solution
from .chunks import Chunk, ChunkRecord, record_chunk
from .folder import write_receipt
from .identity import digest_of
from .inputs import Span
from .magnitudes import with_corrections, with_magnitudes
from .pick_store import PickStore
from .plan import Grid

CHUNK_PICKS = 250_000
# Smaller batches have smaller chunks, so that new picks touch little of them too.
_CHUNKS_WANTED, _LEAST_CHUNK_PICKS = 40, 5_000
_STRETCHES, _STRETCH_PICKS, _STRETCH_PICKS_PER_SITE = 24, 10_000, 20
_WAVEFORM_COST = 10  # times as few picks serve for station corrections from waveforms


def chunk_size(n_picks: int) -> int:
    """For a batch of so many picks."""
    return min(CHUNK_PICKS, max(n_picks // _CHUNKS_WANTED, _LEAST_CHUNK_PICKS))


@dataclass(frozen=True, eq=False)
class BatchSteps:
    """Each worker gets one copy, whose pipeline keeps its tables from chunk to chunk."""

    pipeline: Pipeline
    store: PickStore
    output: Path
    measurer: Measurer | None

    def calibrate(self, _: None) -> Calibration:
        pipeline, heard, measurer = self.pipeline, self.store.heard, self.measurer
        asked = int(pipeline.options.tuning.sample_picks or 0) // 4
        size = max(_STRETCH_PICKS, _STRETCH_PICKS_PER_SITE * int(heard.sum()), asked)
        calibration = pipeline.calibrate(self._sample(size), heard)[0]
        if measurer is None or not pipeline.options.tuning.learn_station_terms:
            return calibration
        spans = self._stretches(size // _WAVEFORM_COST if measurer.scale.from_waveforms else size)
        stage = pipeline.stage(calibration, heard)
        samples = [pipeline.associate(stage, self.store.read(*span)[0]) for span in spans]
        return with_corrections(measurer, samples)

    def _stretches(self, size: int) -> list[Span]:
        """With about so many picks each, from all over the input; or all of it, if it is short."""
        store = self.store
        if len(store) <= _STRETCHES * size:
            first, last = store.span()
            return [(first, last + 1)]
        counts = np.arange(_STRETCHES) * (len(store) / _STRETCHES)
        starts, ends = store.times_at(np.array([counts, counts + size])).tolist()
        return [(start, end + 1) for start, end in zip(starts, ends, strict=True)]

    def _sample(self, size: int) -> PickSet:
        """The stretches, moved together: a gap would pass for quiet time."""
        spans = self._stretches(size)
        if len(spans) == 1:
            return self.store.read(*spans[0])[0]
        parts, cursor = [], spans[0][0]
        for start, end in spans:
            picks = self.store.read(start, end)[0]
            unknown = np.full(len(picks), np.nan, np.float32)
            stated = (
                unknown if one is None else one for one in (picks.probability, picks.uncertainty)
            )
            parts.append((picks.site, picks.phase, picks.time - (start - cursor), *stated))
            cursor += end - start
        site, phase, time, probability, sigma = map(np.concatenate, zip(*parts, strict=True))
        uncertainty = None if np.isnan(sigma).all() else sigma
        return PickSet(pd.DataFrame(), site, phase, time, probability, {}, None, uncertainty)

    def grid(self, calibration: Calibration) -> Grid:
        return self._grid(self.pipeline.stage(calibration, self.store.heard))

    def _grid(self, stage: Stage) -> Grid:
        regions = dataclasses.astuple(stage.geometry.regions)
        geometry = digest_of([stage.geometry.sites.tolist(), regions])
        margin = int(self.measurer is not None and self.measurer.scale.from_waveforms)
        return Grid(int(stage.calibration._time_origin), stage.block, stage.lag, geometry, margin)

    def associate(self, task: tuple[Calibration, str, Chunk]) -> ChunkRecord:
        calibration, job, chunk = task
        pipeline, start, end = self.pipeline, chunk.start, chunk.end
        stage = pipeline.stage(calibration, self.store.heard)
        grid = self._grid(stage)
        picks, positions = self.store.read(*grid.window(start, end))
        found = pipeline.associate(stage, picks, blocks=(start, end))
        if self.measurer is not None:
            sides = [(start - grid.block, start), (end, end + grid.block)] if grid.margin else []
            beside = [pipeline.associate(stage, picks, blocks=blocks) for blocks in sides]
            found = with_magnitudes(self.measurer, found, beside, (start, end), grid.lag)
        assignments = found.assignments.assign(pick_idx=positions[found.assignments["pick_idx"]])

        # The picks in the margins are counted by their own chunks.
        inside = (picks.time >= start) & (picks.time < end)
        arrays = (picks.site[inside], picks.phase[inside], picks.time[inside])
        own = PickSet(pd.DataFrame(), *arrays, None, {}, None)
        sorted_picks = engine_picks(own, stage.geometry, pipeline.station_set)
        unusable = pipeline._unusable(own, stage.geometry, sorted_picks)
        context = dataclasses.replace(found.context, n_input=len(own), unusable=unusable)
        if (rejected := context.rejected_picks) is not None:
            rows = rejected["pick_idx"].to_numpy()
            rejected = rejected.assign(pick_idx=positions[rows])
            arrays = (picks.site[rows], picks.phase[rows], picks.time[rows])
            rejected = described(rejected, context.stations, *arrays)
            context = dataclasses.replace(context, rejected_picks=rejected)
        path = chunk.path(self.output)
        write_tables(Solution(found.events, assignments, context), path, in_batch=True)
        write_receipt(self.output, job, chunk, record := record_chunk(path))
        return record
