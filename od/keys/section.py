"""What every table of a scenario has in common: forgiving keys, and errors that name them."""

import re
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, TypeVar

import astropy.units as u
from pydantic import BaseModel, ConfigDict, ValidationError, model_serializer, model_validator

from models.errors import InputError
from od.keys.values import to_quantity, unit_text
from od.units import SUFFIXES, split_unit, with_unit

S = TypeVar("S", bound="Section")


class _KeyFault(ValueError):
    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


def plain_key(key: str) -> str:
    return re.sub(r"[\s-]+", "_", key.strip().lower())


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    @classmethod
    def checked(cls: type[S], document: Any) -> S:
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            raise InputError(_explained(error)) from None

    @classmethod
    def _table(cls, given: Any) -> Any:
        """A hook for sections that can also be made from an object."""
        return given

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        given = cls._table(given)
        if not isinstance(given, dict):
            return given
        fields: dict[str, Any] = {}
        for key, value in given.items():
            name, unit = split_unit(plain_key(str(key)))
            if name not in cls.model_fields:
                nearest = get_close_matches(name, list(cls.model_fields), 1, 0.0)[0]
                if unit or ("_km" in key and nearest in ("position", "velocity")):
                    nearest = with_unit(nearest, unit or ("km / s" if nearest == "velocity" else "km"))
                raise _KeyFault(key, f"unknown key. Did you mean {nearest!r}?")
            if name in fields:
                raise _KeyFault(key, f"{name!r} is given twice")
            try:
                fields[name] = _with_unit(value, unit) if unit else value
            except (ValueError, TypeError) as error:
                raise _KeyFault(key, str(error)) from error
        return fields

    @model_serializer(mode="wrap")
    def _vectors_as_lists(self, serialise: Any) -> dict[str, Any]:
        """`position_km = [1, 2, 3]`, the way that files have it."""
        table = {}
        for name, value in serialise(self).items():
            field = getattr(self, name)
            if isinstance(field, u.Quantity) and field.shape and unit_text(field.unit) in SUFFIXES.values():
                name, value = with_unit(name, unit_text(field.unit)), field.value.tolist()
            table[name] = value
        return table


def _with_unit(value: Any, unit: str) -> u.Quantity:
    number = to_quantity(value)
    return u.Quantity(number.value, _unit(unit)) if number.unit == u.one else number.to(_unit(unit))


@lru_cache(maxsize=64)
def _unit(text: str) -> u.UnitBase:
    return u.Unit(text)


def _explained(error: ValidationError) -> str:
    first = error.errors()[0]
    cause = first.get("ctx", {}).get("error")
    place = [str(part) for part in first["loc"] if part != "[key]"]
    if isinstance(cause, _KeyFault):
        place.append(cause.key)
    if cause is not None:
        message = str(cause)
    elif first["type"] == "missing":
        message = "this key is needed, and is missing"
    elif first["type"] == "too_short":
        message = "it must not be empty"
    else:
        wanted = re.sub(r"a valid dictionary.*", "a table of keys", first["msg"]).replace("valid tuple", "list")
        message = f"{wanted[0].lower()}{wanted[1:]}, not {str(first['input'])[:40]!r}"
    return f"{'.'.join(place)}: {message}" if place else message
