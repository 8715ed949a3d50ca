"""Tracking data, as columns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from models.numerics.vectors import BoolArray, FloatArray, IntArray
from models.signal.bands import NOMINAL_UPLINK_HZ, Band, band_of, turnaround
from models.signal.corrections.media_cards import Media
from models.signal.ramps import RampTables, joined_tables
from models.time.epoch import Epoch


class Observable(IntEnum):
    """Each is tagged at reception on the receiver's clock, Doppler in the middle of its count."""

    RANGE = 0  # c(ρ − the delays that were taken off)/2
    DOPPLER = 1  # change of that range over the count, per second; positive receding
    RANGE_RU = 2  # range units sent during that time
    DOPPLER_HZ = 3  # reference frequency − mean received frequency; positive receding

    @property
    def label(self) -> str:
        return self.name.lower()

    @property
    def unit(self) -> str:
        return ("m", "m/s", "RU", "Hz")[self]


COUNTED = (Observable.RANGE_RU, Observable.DOPPLER_HZ)  # in cycles of the uplink, and not in metres

# What a column holds where a file or a schedule does not say.
DEFAULTS: dict[str, Any] = {
    "craft": 0,
    "sigma": np.nan,
    "count_time_s": np.nan,
    "joined": 1.0,
    "uplink_band": np.int8(Band.X),
    "turnaround": float(turnaround(Band.X, Band.X)),
    "uplink_hz": np.nan,
    "reference_hz": np.nan,
    "modulus": np.nan,
    "uplink_delay_s": 0.0,
    "downlink_delay_s": 0.0,
    "spacecraft_delay_s": np.nan,
    "holds_station_delays": False,
    "holds_spacecraft_delay": False,
    "turned_reference": False,
}
COLUMNS = ("receiver", "transmitter", "observable", "value", *DEFAULTS)
_TYPES: dict[str, type] = {
    **dict.fromkeys(COLUMNS, float),
    **dict.fromkeys(("receiver", "transmitter", "craft", "observable", "uplink_band"), np.int16),
    **{name: bool for name, default in DEFAULTS.items() if default is False},
}


@dataclass(frozen=True, eq=False)
class Tracking:
    """Two-way and three-way observations, one row each. NaN stands for "not given"."""

    time: Epoch  # TAI
    stations: tuple[str, ...]
    receiver: IntArray  # index into `stations`
    transmitter: IntArray
    craft: IntArray  # index into `spacecraft`
    observable: IntArray  # an `Observable`
    value: FloatArray  # in the observable's unit, like `sigma` and `modulus`
    sigma: FloatArray
    count_time_s: FloatArray
    joined: FloatArray  # how many shorter counts gave this one its sigma, as if their noise were white
    uplink_band: IntArray  # a `Band`
    turnaround: FloatArray
    uplink_hz: FloatArray  # a constant uplink; NaN means the transmitter's ramps
    reference_hz: FloatArray  # of DOPPLER_HZ, at the downlink's level
    modulus: FloatArray  # of a range
    uplink_delay_s: FloatArray  # the transmitter's, from its electronics to its antenna
    downlink_delay_s: FloatArray  # the receiver's
    spacecraft_delay_s: FloatArray  # as the source states it for this link
    holds_station_delays: BoolArray  # whether the value of a range still holds them
    holds_spacecraft_delay: BoolArray
    turned_reference: BoolArray  # whether `reference_hz` was made as the turnaround times a frequency of the uplink
    spacecraft: tuple[str, ...] = ("",)  # as the source names them; empty text where it does not
    ramps: RampTables = field(default_factory=dict)
    transponder_delay_s: float | None = None  # the earliest that the source states
    media: Media | None = None  # the calibrations that came with the data
    truths: tuple[str, ...] = ()  # what any simulated rows were made from, a sentence for each; none for real data

    @classmethod
    def of(cls, time: Epoch, stations: Sequence[str], **columns: Any) -> "Tracking":
        """From columns or scalars. `transmitter` defaults to `receiver`, the rest to `DEFAULTS`."""
        given = {**DEFAULTS, "transmitter": columns["receiver"], **columns}
        for name in COLUMNS:
            given[name] = np.broadcast_to(np.asarray(given[name], _TYPES[name]), len(time))
        return cls(time.to("tai"), tuple(stations), **given)

    @classmethod
    def concatenate(cls, parts: Sequence["Tracking"]) -> "Tracking":
        """All the rows, in order, with the ramps merged and the first stated transponder delay."""
        stations = tuple(dict.fromkeys(name for part in parts for name in part.stations))
        spacecraft = tuple(sorted({name for part in parts for name in part._names})) or ("",)
        parts = [part.renumbered(stations)._among(spacecraft) for part in parts]
        ramps = joined_tables(part.ramps for part in parts)
        delays_s = (part.transponder_delay_s for part in parts if part.transponder_delay_s is not None)
        media = next((part.media for part in parts if part.media), None)
        columns: dict[str, Any] = {n: _joined([getattr(part, n) for part in parts]) for n in COLUMNS}
        time = Epoch.concatenate([part.time for part in parts])
        truths = tuple(dict.fromkeys(truth for part in parts for truth in part.truths))
        whole = cls(time, stations, **columns, spacecraft=spacecraft, ramps=ramps, media=media, truths=truths)
        return replace(whole, transponder_delay_s=next(delays_s, None))

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, rows: ArrayLike | slice) -> "Tracking":
        time = self.time[rows]
        kept: dict[str, Any] = {name: getattr(self, name) for name in COLUMNS}
        kept = {name: _repeated(x, len(time)) if _is_constant(x) else x[rows] for name, x in kept.items()}
        return replace(self, time=time, **kept)

    def __repr__(self) -> str:
        return f"<Tracking: {len(self)} observations from {', '.join(self.stations)}>"

    @property
    def tracked(self) -> tuple[str, ...]:
        """The names that these rows give their spacecraft."""
        return tuple(filter(None, self._names))

    @property
    def _names(self) -> list[str]:
        codes = self.craft[:1] if _is_constant(self.craft) else np.flatnonzero(np.bincount(self.craft))
        return [self.spacecraft[code] for code in codes]

    @property
    def is_doppler(self) -> BoolArray:
        return (self.observable == Observable.DOPPLER.value) | (self.observable == Observable.DOPPLER_HZ.value)

    @property
    def is_counted(self) -> BoolArray:
        return (self.observable == Observable.RANGE_RU.value) | (self.observable == Observable.DOPPLER_HZ.value)

    @property
    def is_ramped(self) -> BoolArray:
        """Which observations need their transmitter's ramps."""
        return self.is_counted & np.isnan(self.uplink_hz)

    @property
    def downlink_band(self) -> IntArray:
        nominal_hz = np.array([np.nan, *NOMINAL_UPLINK_HZ.values()])[self.uplink_band]
        return band_of(nominal_hz * self.turnaround)

    @property
    def bands(self) -> np.ndarray:
        """As text, the uplink's first: "X/Ka"."""
        labels = np.array([[f"{up.label}/{down.label}" for down in Band] for up in Band])
        return labels[self.uplink_band - Band.S, self.downlink_band - Band.S]

    @property
    def link(self) -> IntArray:
        """A number that the rows of one receiver, transmitter, observable and pair of bands share, in that order."""
        parts = (self.receiver, self.transmitter, self.observable, self.uplink_band, self.downlink_band)
        stations, bands = len(self.stations), len(Band) + 1
        return np.asarray(np.ravel_multi_index(parts, (stations, stations, len(Observable), bands, bands)))

    @property
    def held_s(self) -> FloatArray:
        """The known delays that a range still holds: the stations', and what its band adds to the transponder's."""
        excess_s = self.spacecraft_delay_s - (self.transponder_delay_s or 0.0)
        stations_s = np.where(self.holds_station_delays, self.uplink_delay_s + self.downlink_delay_s, 0.0)
        return stations_s + np.where(self.holds_spacecraft_delay & ~np.isnan(excess_s), excess_s, 0.0)

    @property
    def removed_s(self) -> FloatArray:
        """The stations' delays that were taken off a range. They still move the signal's events."""
        return np.where(self.holds_station_delays, 0.0, self.uplink_delay_s + self.downlink_delay_s)

    def with_columns(self, **columns: ArrayLike) -> "Tracking":
        """A column may be given as one value for all the rows."""
        whole: dict[str, Any] = {n: np.broadcast_to(np.asarray(x, _TYPES[n]), len(self)) for n, x in columns.items()}
        return replace(self, **whole)

    def named(self, spacecraft: str) -> "Tracking":
        """With all the rows of this spacecraft."""
        return replace(self.with_columns(craft=0), spacecraft=(spacecraft,))

    def with_earliest_delay(self) -> "Tracking":
        """With the transponder delay of the first row that states one."""
        stated_s = self.spacecraft_delay_s[~np.isnan(self.spacecraft_delay_s)]
        return replace(self, transponder_delay_s=float(stated_s[0]) if len(stated_s) else None)

    def in_time_order(self) -> "Tracking":
        return self[np.lexsort((self.observable, self.receiver, self.time.fraction_s, self.time.whole_s))]

    def renumbered(self, stations: tuple[str, ...]) -> "Tracking":
        """The same rows, indexed into another list of stations that includes ours."""
        index = np.array([stations.index(name) for name in self.stations], np.int16)
        return replace(self, stations=stations, receiver=index[self.receiver], transmitter=index[self.transmitter])

    def _among(self, spacecraft: tuple[str, ...]) -> "Tracking":
        if self.spacecraft == spacecraft or not len(self):
            return self
        index = np.array([spacecraft.index(name) if name in spacecraft else 0 for name in self.spacecraft], np.int16)
        return replace(self, spacecraft=spacecraft, craft=index[self.craft])


def _is_constant(column: np.ndarray) -> bool:
    """Whether it is one value, stored once. Most columns are, and staying so saves most of the memory."""
    return column.strides == (0,) and len(column) > 0


def _repeated(column: np.ndarray, count: int) -> np.ndarray:
    if count <= len(column):
        return column[:count]
    return np.ndarray(count, column.dtype, column[:1].tobytes(), strides=(0,))


def _joined(columns: list[np.ndarray]) -> np.ndarray:
    if all(map(_is_constant, columns)) and len({column[:1].tobytes() for column in columns}) == 1:
        return _repeated(columns[0], sum(map(len, columns)))
    return np.concatenate(columns)
