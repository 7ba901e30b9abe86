"""Source region: rock and paths differ, and with them the coda and the reference."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.preset import Preset
from bayesmd.bayes.model.terms.base import PooledTerm
from bayesmd.bayes.model.terms.knots import (
    FEWEST_REFERENCES,
    MOST_KNOTS,
    knot_columns,
    knots_around,
    mean_knot,
    share_left_out,
)
from bayesmd.bayes.model.terms.text import is_clear
from bayesmd.tables.columns import KM_PER_DEGREE

_CLOSEST_KNOTS_KM = 10.0
_KNOTS_ACROSS_MIDDLE_HALF = 2
_MOST_GROWTH_SPACINGS = 3
_MAPPED_QUANTILES = 0.002, 0.998  # a few far events must not shrink the map


class RegionGrid(NamedTuple):
    """A regular grid for a map. Each array has a row for each latitude."""

    latitude: np.ndarray
    longitude: np.ndarray
    effect: np.ndarray


class Region(PooledTerm):
    """Random effects on a square grid of epicentres, interpolated between its knots."""

    switch = "region"

    centre: tuple[float, float]  # latitude and longitude
    spacing_km: float
    knots: list[list[int]]  # north and east of the centre
    most_growth_spacings: float

    @classmethod
    def learn(cls, readings: EventReadings, preset: Preset) -> Iterator[Self]:
        latitude, longitude = _epicentres(readings)
        located = ~np.isnan(latitude + longitude) & readings.referenced
        if located.sum() < FEWEST_REFERENCES:
            return
        # The circular mean, since a network may lie across the 180th meridian.
        direction = np.exp(1j * np.radians(longitude[located])).mean()
        centre = float(np.median(latitude[located])), float(np.angle(direction, deg=True))
        places_km = _north_east_km(latitude[located], longitude[located], centre)
        middle_half_km = np.ptp(np.quantile(places_km, [0.25, 0.75], axis=0), axis=0).max()
        spacing_km = max(round(middle_half_km / _KNOTS_ACROSS_MIDDLE_HALF), _CLOSEST_KNOTS_KM)
        while len(knots := knots_around(places_km / spacing_km)) > MOST_KNOTS:
            spacing_km *= 2
        yield cls(
            name="region",
            labels=[f"{n * spacing_km:g} km N, {e * spacing_km:g} km E" for n, e in knots],
            spread=preset.priors.region_spread,
            centre=centre,
            spacing_km=spacing_km,
            knots=knots,
            most_growth_spacings=_MOST_GROWTH_SPACINGS,
        )

    def columns_at(self, latitude: np.ndarray, longitude: np.ndarray) -> sparse.csr_array:
        return knot_columns(self._points(latitude, longitude), self.knots)

    def columns(self, readings: EventReadings) -> sparse.csr_array:
        return self.columns_at(*_epicentres(readings))

    def unseen_share(self, readings: EventReadings) -> np.ndarray:
        """It grows with the distance from the events that have a reference."""
        growth = np.clip(self._spacings_away(readings) - 1, 0, self.most_growth_spacings)
        return share_left_out(self.columns(readings)) + growth

    def flags(self, readings: EventReadings) -> dict[str, np.ndarray]:
        return {"out_of_range_region": self._spacings_away(readings) > 1}

    def grid(self, effect: np.ndarray, per_spacing: int) -> RegionGrid:
        """The effect from its mean, over the middle of the region. NaN where no event is near."""
        knots = np.array(self.knots)
        usual = np.array(self.usual)
        low, high = np.quantile(
            knots, _MAPPED_QUANTILES, axis=0, weights=usual, method="inverted_cdf"
        )
        north, east = np.meshgrid(
            np.arange(low[0], high[0] + 1e-9, 1 / per_spacing),
            np.arange(low[1], high[1] + 1e-9, 1 / per_spacing),
            indexing="ij",
        )
        columns = knot_columns(np.column_stack([north.ravel(), east.ravel()]), self.knots)
        values = (columns @ effect - usual @ effect).mean(axis=1)
        values[share_left_out(columns) > 0.5] = np.nan
        latitude = self.centre[0] + north * self.spacing_km / KM_PER_DEGREE
        km_per_degree_east = KM_PER_DEGREE * np.cos(np.radians(latitude))
        longitude = self.centre[1] + east * self.spacing_km / km_per_degree_east
        return RegionGrid(latitude, longitude, values.reshape(north.shape))

    def origins_from(self, columns: sparse.csr_array) -> dict[str, np.ndarray]:
        north, east = mean_knot(columns, self.knots).T  # in spacings, which keeps their order
        return {"latitude": north, "longitude": east}

    def caveat(self, effect: np.ndarray) -> str:
        """A sentence for a figure, if the regions do not clearly differ."""
        differ = is_clear(self.from_mean(effect))
        return "" if differ else "No clear difference between source regions was found."

    def describe(self, effect: np.ndarray) -> str:
        if caveat := self.caveat(effect):
            return caveat
        latitude, longitude, values = self.grid(effect, 1)
        lines = [
            f"  {north:7.2f} " + "".join(map(_map_cell, row))
            for north, row in zip(latitude[::-1, 0], values[::-1], strict=True)
        ]
        west, east = longitude[len(longitude) // 2, [0, -1]]
        heading = (
            "Effect of the source region, in tenths of a magnitude. Rows are latitudes, and\n"
            f"columns run from longitude {west:.2f} to {east:.2f}."
        )
        return "\n".join([heading, *(line.rstrip() for line in lines)])

    def _points(self, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
        """North and east of the centre, in units of the spacing."""
        return _north_east_km(latitude, longitude, self.centre) / self.spacing_km

    def _spacings_away(self, readings: EventReadings) -> np.ndarray:
        """By event: the distance to the nearest knot. Zero if it has no location."""
        from scipy.spatial import KDTree

        points = self._points(*_epicentres(readings))
        located = ~np.isnan(points).any(axis=1)
        return located * KDTree(self.knots).query(np.nan_to_num(points))[0]


def _map_cell(magnitude: float) -> str:
    """Three characters: tenths of a magnitude, a dot for none, or blanks where no event is near."""
    if np.isnan(magnitude):
        return "   "
    tenths = round(10 * magnitude)
    return f"{tenths:+3d}" if tenths else "  ."


def _epicentres(readings: EventReadings) -> tuple[np.ndarray, np.ndarray]:
    return readings.events.latitude.to_numpy(), readings.events.longitude.to_numpy()


def _north_east_km(
    latitude: np.ndarray, longitude: np.ndarray, centre: tuple[float, float]
) -> np.ndarray:
    """The offsets from the centre, in the sinusoidal projection."""
    east = ((longitude - centre[1] + 180) % 360 - 180) * np.cos(np.radians(latitude))
    return KM_PER_DEGREE * np.column_stack([latitude - centre[0], east])
