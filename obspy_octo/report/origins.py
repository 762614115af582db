"""The sample's events located again without some stations, by a linear step along straight rays.

An origin yields to a wrong clock, which hides part of the error and hands the rest to sound
stations. So a station is judged against origins that owe nothing to it, or to other suspects.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..schema import Floats, Indices, Mask
from ..tables.phases import P, S
from .event_sample import EventSample

_REWEIGHTINGS = 2
_RIDGE, _FEWEST_PICKS = 1e-3, 8  # for joint delays
_LOOSENESS = 20.0  # pick errors, by which a step may move an arrival along each axis


class Arrivals(NamedTuple):
    """What some events predict at one station. The arrays are by event, and by phase."""

    due: Floats  # s, with the station's terms
    sigma: Floats  # s, of a pick and the origin together
    pick_error: Floats  # s
    slowness: Floats  # s/km, averaged along the ray
    sources: Floats  # km; by event and axis


class Origins:
    def __init__(self, sample: EventSample, without: Collection[int]) -> None:
        self._sample, count = sample, len(sample.times)
        rays = sample.sources[sample.event] - sample.sensors[sample.site]
        gradients = _gradients(rays, sample.travel)
        trust = ~np.isin(sample.site, list(without)) / sample.errors**2
        slowness = max(float(np.median(sample.travel / np.maximum(sample.range, 1e-6))), 1e-3)
        prior = np.diag([slowness**2] * 3 + [1]) / (_LOOSENESS * np.median(sample.errors)) ** 2

        self.residual = sample.residual  # s, of every pick
        normal = np.empty((count, 4, 4))
        for _ in range(_REWEIGHTINGS):
            weighted = gradients * trust * 5 / (4 + (self.residual / sample.errors) ** 2)
            for i, j in zip(*np.triu_indices(4), strict=True):
                total = np.bincount(sample.event, weighted[i] * gradients[j], count)
                normal[:, i, j] = normal[:, j, i] = total
            pulls = [np.bincount(sample.event, row * sample.residual, count) for row in weighted]
            self._covariance = np.linalg.inv(normal + prior)
            self._step = np.einsum("eij,je->ei", self._covariance, pulls)
            moved = np.einsum("ip,pi->p", gradients, self._step[sample.event])
            self.residual = sample.residual - moved
        self._weighted = weighted
        self.sources = sample.sources + self._step[:, :3]

    def joint_delays(self, events: Mask) -> Floats:
        """By station: seconds late, solved for together with these events' origins.

        They are known but for a constant, and are NaN at a station in too few of the events.
        """
        sample, own = self._sample, events[self._sample.event]
        sites, column, counts = np.unique(sample.site[own], return_inverse=True, return_counts=True)
        weighted = self._weighted[:, own]
        coupling = np.zeros((len(sites), len(events), 4))
        np.add.at(coupling, (column, sample.event[own]), weighted.T)
        yielding = np.einsum("sei,eij->sej", coupling, self._covariance)
        weights = np.bincount(column, weighted[-1])
        normal = np.diag(weights * (1 + _RIDGE)) - np.tensordot(
            yielding, coupling, ((1, 2), (1, 2))
        )
        solved = np.linalg.solve(normal, np.bincount(column, weighted[-1] * self.residual[own]))
        delays = np.full(len(sample.sensors), np.nan)
        delays[sites] = np.where(counts >= _FEWEST_PICKS, solved, np.nan)
        return delays

    def arrivals(self, site: int, events: Indices) -> Arrivals:
        sample, sources, step = self._sample, self._sample.sources[events], self._step[events]
        sensor = sample.sensors[site]
        rays = sources - sensor
        ranges = np.maximum(np.linalg.norm(rays, axis=1), 1e-6)
        columns = []
        for phase in (P, S):
            travel = sample.travel_times(phase, site, events)
            gradients = _gradients(rays, travel).T
            due = sample.times[events] + travel + (gradients * step).sum(axis=1)
            variance = np.einsum("ei,eij,ej->e", gradients, self._covariance[events], gradients)
            error = sample.pick_error(phase, ranges)
            sigma = np.sqrt(error**2 + variance)
            columns.append([due + sample.terms[site, phase], sigma, error, travel / ranges])
        due, sigma, error, slowness = np.stack(columns, axis=-1)
        return Arrivals(due, sigma, error, slowness, self.sources[events])


def _gradients(rays: Floats, travel: Floats) -> Floats:
    """Of each arrival: rows for the source's east, north and down (s/km), and its time."""
    squares = np.maximum((rays**2).sum(axis=1), 1e-12)
    return np.vstack([rays.T * (travel / squares), np.ones(len(travel))])
