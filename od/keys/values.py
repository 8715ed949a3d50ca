"""The kinds of value in a scenario: quantities, vectors, times and names, as people write them."""

import re
import unicodedata
from datetime import date
from functools import lru_cache
from typing import Annotated, Any

import astropy.units as u
import numpy as np
from pydantic import AfterValidator, BeforeValidator, PlainSerializer, PlainValidator

from models.earth.stations import canonical_name
from od.formats.text.times import parse_time

RU = u.def_unit("RU", doc="The DSN's range unit, whose length follows the uplink frequency")
RPM = u.def_unit("rpm", u.cycle / u.min, doc="Revolutions a minute")
TECU = u.def_unit("TECU", 1e16 / u.m**2, doc="Total electron content unit")

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?|[-+]?(?i:nan|inf)\b"
_SPELLINGS = {
    r"°|\bdeg(ree)?s\b": "deg",
    r"\bsec(ond)?s?\b": "s",
    r"\bmin(ute)?s\b": "min",
    r"\b(hours|hrs)\b": "h",
    r"\bdays\b": "d",
    r"\bmet(er|re)s?\b": "m",
    r"\b([μu]sec|microseconds?)\b": "us",
    r"\bhz\b": "Hz",
    r"\brev(olution)?s?\b": "cycle",
}


def to_quantity(value: Any) -> u.Quantity:
    """From a Quantity, a number, text such as "2.5 µs" or "[1, 2, 3] km", or a list of those."""
    if isinstance(value, str):
        value = _parsed(value)
    elif isinstance(value, list | tuple):
        if not all(type(item) in (int, float) for item in value):  # astropy takes bare numbers far faster all together
            value = u.Quantity([to_quantity(item) for item in value])
    elif isinstance(value, bool) or not isinstance(value, int | float | np.ndarray | np.number):
        raise ValueError(f'expected a number with its unit, such as "2.5 us", not {value!r}')
    try:
        value = u.Quantity(value, dtype=float)
    except (OverflowError, TypeError) as error:
        raise ValueError(f"{value!r} is not a usable number") from error
    if not np.isfinite(value.value).all():
        raise ValueError("must be a finite number, not NaN or infinity")
    value.flags.writeable = False
    return value


def quantity_text(value: u.Quantity) -> str:
    """Text that `to_quantity` reads back exactly."""
    return f"{value.value.tolist()!r} {unit_text(value.unit)}".strip()


@lru_cache
def unit_text(unit: u.UnitBase) -> str:
    """astropy takes longer to spell a unit than we take to check a key."""
    return str(unit)


def quantity(
    example: str, *others: u.UnitBase, low: str = "", high: str = "", positive: bool = False, size: int = 0
) -> Any:
    """A field in the units of `example` (or `others`), with bounds; a vector if it has a `size`."""

    def validate(given: Any) -> u.Quantity:
        try:
            value = to_quantity(given)
        except (u.UnitsError, TypeError) as error:
            raise ValueError("its components must all have the same kind of unit") from error
        if value.shape != ((size,) if size else ()):
            raise ValueError(f"expected {f'{size} numbers' if size else 'one number'}, but found {value.size}")
        if example and not value.unit.is_equivalent((_parsed(example).unit, *others)):
            fault = "has no unit" if value.unit == u.one else f"is in {value.unit}, the wrong kind of unit"
            in_key = f", or put the unit in the key (…_{example.split()[1].replace('/', '_')})" if size else ""
            raise ValueError(f'{value.value.tolist()} {fault}: write it like "{example}"{in_key}')
        if positive and np.any(value.value <= 0):
            raise ValueError(f"must be positive, not {value}")
        if (low and np.any(value.value < _bound(low, value.unit))) or (
            high and np.any(abs(value.value) > _bound(high, value.unit))
        ):
            raise ValueError(f"{value} is out of range: the limits are {low or '0'} and {high}")
        return value

    return Annotated[u.Quantity, PlainValidator(validate), PlainSerializer(quantity_text)]


@lru_cache
def _bound(text: str, unit: u.UnitBase) -> float:
    return _parsed(text).to_value(unit)


@lru_cache(maxsize=1024)
def _parsed(text: str) -> u.Quantity:
    plain = unicodedata.normalize("NFKC", text).replace("−", "-").strip()
    match = re.fullmatch(rf"(?:\[(?P<vector>.*)\]|(?P<number>{_NUMBER}))\s*(?P<unit>.*)", plain)
    if not match or len(plain) > 200:
        raise ValueError(f'{text[:40]!r} is not a number with a unit, such as "2.5 us"')
    if match["number"] and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", match["number"]):
        raise ValueError(f"the comma in {text!r} could be a decimal or a thousands mark: use a point, or none")
    unit = match["unit"]
    for pattern, spelling in _SPELLINGS.items():
        unit = re.sub(pattern, spelling, unit, flags=re.IGNORECASE)
    try:
        if re.match(r"[\d.,]", unit) and not unit.startswith("1 /"):  # astropy would multiply by it
            raise ValueError
        parsed = {"ru": RU, "tecu": TECU, "rpm": RPM}.get(unit.lower()) or u.Unit(unit)
        if match["number"]:
            return float(match["number"].replace(",", ".")) * parsed
        return [float(part) for part in match["vector"].split(",")] * parsed
    except (ValueError, TypeError) as error:
        raise ValueError(f'cannot read the number or the unit of {text!r}: write it like "0.1 mm/s"') from error


def time_text(value: Any) -> str:
    if isinstance(value, date):
        value = value.isoformat()
    elif hasattr(value, "jd1"):
        value = _instant_text(value)
    if not isinstance(value, str):
        raise ValueError(f'expected a time such as "1998-01-23T06:25:00 TT", not {value!r}')
    parse_time(value)
    return value


def _instant_text(time: Any) -> str:
    """Of an astropy Time, however it is set to be shown. Its scale is kept if we have it: that needs no table."""
    from astropy.time import Time
    from astropy.utils import iers

    if not isinstance(time, Time) or time.shape or np.any(time.mask) or time.scale == "local":
        raise ValueError(f"expected one instant in a known time scale, not {time!r}")
    if time.scale == "ut1":
        with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
            time = time.tt
    elif time.scale in ("tcg", "tcb") or (time.scale == "tdb" and time.location is not None):  # ours is the geocentre's
        time = time.tt
    return f"{Time(time.jd1, time.jd2, format='jd', scale=time.scale, precision=9).isot} {time.scale.upper()}"


def lower_case(value: Any) -> Any:
    return unicodedata.normalize("NFKC", value).strip().lower() if isinstance(value, str) else value


def as_list(value: Any) -> Any:
    """A lone item, or names with commas between them, where a list is wanted."""
    if isinstance(value, str):
        return [part.strip() for part in value.strip("[]").split(",") if part.strip()]
    return [value] if isinstance(value, dict) else value


def _parameter_key(key: str) -> str:
    if ":" not in key:
        return key.strip()
    kind, owner, *number = key.split(":")
    kind = lower_case(kind)
    of_body = re.fullmatch(r"gm|k2|state|position|velocity|v?[xyz]|[jcs]\d[\d_]*", kind)
    return ":".join([kind, lower_case(owner) if of_body else canonical_name(owner), *map(str.strip, number)])


def _station_name(name: str) -> str:
    if not name.strip() or not name.isprintable():
        raise ValueError(f"{name!r} cannot be a station's name")
    return canonical_name(name)


def _body(name: str) -> str:
    if not re.fullmatch(r"\w([\w /-]{0,38}\w)?", name) or name.isdecimal():
        raise ValueError(f"{name[:50]!r} cannot be a body's name: use letters, digits, spaces and hyphens")
    return name


Time = Annotated[str, PlainValidator(time_text)]
StationName = Annotated[str, AfterValidator(_station_name)]
ParameterKey = Annotated[str, AfterValidator(_parameter_key)]
# `true` is no number, though Python would count it as 1.
Integer = Annotated[int, BeforeValidator(lambda value: str(value) if isinstance(value, bool) else value)]
Folded = BeforeValidator(lower_case)
Listed = BeforeValidator(as_list)
Position = quantity("[7000,0,0] km", size=3, high="1000 au")
Velocity = quantity("[0,11,0] km/s", size=3, high="3000 km/s")
Duration = quantity("60 s", low="1 ms", high="366 d")
BodyName = Annotated[str, Folded, AfterValidator(_body)]
Distinct = AfterValidator(lambda items: tuple(dict.fromkeys(items)))
# A table that `false` switches off. `true` asks for it, and the error then names what it needs.
Switchable = BeforeValidator(lambda given: None if given is False else {} if given is True else given)


def si(value: u.Quantity | None, default: Any = 0.0) -> Any:
    """The bare number or array in SI units."""
    return default if value is None else value.value * _to_si(value.unit)


@lru_cache
def _to_si(unit: u.UnitBase) -> float:
    return unit.decompose().scale
