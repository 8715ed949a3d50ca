"""A scenario that is being completed: the user's keys, and those chosen so far with their reasons."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from od.keys.overrides import key_parts, meaning
from od.keys.tables import changed
from od.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Draft:
    given: Scenario
    chosen: Mapping[str, tuple[Any, str]] = field(default_factory=dict)  # by dotted key: the value, and why
    added: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # to "estimate" and "consider": names, and why

    @cached_property
    def scenario(self) -> Scenario:
        return changed(self.given, {key: value for key, (value, _) in self.chosen.items()})

    def is_open(self, key: str) -> bool:
        """Whether the user has neither set it, nor switched off a table above it."""
        table: Any = self.given.model_dump(mode="json", exclude_unset=True)
        for part in key_parts(key):
            if not isinstance(table, dict):
                return False
            if not (same := [name for name in table if meaning(name) == meaning(part)]):
                return True
            table = table[same[0]]
        return False

    def choose(self, key: str, value: Any, why: str) -> "Draft":
        """Unless the user has. None takes back an earlier choice."""
        return self.overrule(key, value, why) if self.is_open(key) else self

    def overrule(self, key: str, value: Any, why: str) -> "Draft":
        """For a value that holds the user's own, such as a longer list."""
        chosen = {**self.chosen, key: (value, why)}
        return replace(self, chosen={name: choice for name, choice in chosen.items() if choice[0] is not None})

    def estimating(self, name: str, why: str = "") -> "Draft":
        """With one more parameter than the user's; or without a reason, one fewer."""
        return self._listing("estimate", name, why)

    def considering(self, name: str, why: str) -> "Draft":
        return self.estimating(name)._listing("consider", name, why)

    def _listing(self, key: str, name: str, why: str) -> "Draft":
        added = {name: reason for name, reason in {**self.added.get(key, {}), name: why}.items() if reason}
        names = [*getattr(self.given.fit, key), *added] if added else None
        return replace(self, added={**self.added, key: added}).overrule(f"fit.{key}", names, "; ".join(added.values()))
