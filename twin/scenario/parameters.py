"""Parameters by path: looking them up, reading values from text, and making edited scenarios."""

import difflib
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from datetime import date
from functools import reduce
from numbers import Integral, Real
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from twin.errors import InputError
from twin.scenario.declare import FRACTION, Declaration
from twin.scenario.model import Scenario

Value = float | int | bool | str | None

_SWITCH_WORDS = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True, kw_only=True)
class Parameter(Declaration):
    """A declaration with its path and type, which can read and show its values."""

    path: str
    kind: type
    choices: tuple[str, ...]
    optional: bool

    @property
    def idle_note(self) -> str:
        where = self.needs.value or "to a detector with no excess bias set"
        return f"{self.path} has no effect here: it applies only {where}."

    def value_in(self, scenario: Scenario) -> Any:
        return reduce(getattr, self.path.split("."), scenario)

    def shown_unit(self, percent: bool = False) -> str:
        return self.unit if self.unit != FRACTION else "%" if percent else ""

    def scale(self, percent: bool) -> int:
        return 100 if percent and self.unit == FRACTION else 1

    def show(self, value: Value, percent: bool = False) -> str:
        """The value as a person would type it, without its unit."""
        if value is None or value == "":
            return self.when_empty
        if isinstance(value, bool):
            return str(value).lower()
        return f"{value * self.scale(percent):.10g}" if isinstance(value, float) else str(value)

    def allowed(self, percent: bool = False) -> str:
        if self.choices:
            return " or ".join(self.choices)
        if self.kind is bool:
            return "true or false"
        if self.is_file:
            return "a file"
        if self.low is None or self.high is None:
            return "numbers" if self.is_list else "text"
        low, high = (self.show(self.kind(bound), percent) for bound in (self.low, self.high))
        span = f"{low} to {high} {self.shown_unit(percent)}".strip()
        return f"{span}, or '{self.when_empty}'" if self.optional else span

    def read(self, value: object, percent: bool = False) -> Value:
        """Check a value, or text that spells one. With `percent`, fractions are given from 0 to 100."""
        try:
            return self._convert(value, percent)
        except (ValueError, OverflowError) as error:
            cause = error if isinstance(error, ValueError) else "is out of range"
            shown = repr(value) if len(repr(value)) <= 40 else f"{repr(value)[:40]}..."
            raise InputError(
                f"{self.path} ({self.label}): {shown} {cause}. Allowed: {self.allowed(percent)}."
            ) from None

    def _convert(self, value: object, percent: bool) -> Value:
        word = str(value).strip().lower()
        if self.choices or self.kind is bool:
            spellings: Mapping[str, Value] = {choice.lower(): choice for choice in self.choices} or _SWITCH_WORDS
            if word not in spellings:
                raise ValueError("is not one of the choices")
            return spellings[word]
        if self.kind is str:
            if isinstance(value, date):
                return value.isoformat()
            if self.is_list and not isinstance(value, str) and isinstance(value, Iterable):
                rows = [
                    ", ".join(map(str, row)) if isinstance(row, Iterable) and not isinstance(row, str) else None
                    for row in value
                ]
                return "; ".join(filter(None, rows)) or ", ".join(map(str, value))
            if value is None or isinstance(value, list | dict) or "\0" in word:
                raise ValueError("is not text")
            return str(value).strip()
        if self.optional and word in ("", "none", self.when_empty):
            return None
        quantity = self._quantity(value, percent)
        if self.kind is int and quantity != int(quantity):
            raise ValueError("is not a whole number")
        assert self.low is not None and self.high is not None
        if not self.low <= quantity <= self.high:
            raise ValueError("is out of range")
        return self.kind(quantity)

    def _quantity(self, value: object, percent: bool) -> float:
        quantity: float = math.nan
        if isinstance(value, str):
            text = value.strip().replace("−", "-")
            if self.unit == FRACTION and text.endswith("%"):
                percent = True
            text = text.removesuffix(self.shown_unit(percent)).strip()
            if _THOUSANDS_OR_DECIMAL.fullmatch(text):
                raise ValueError("is ambiguous: the comma may mark thousands or decimals")
            try:
                quantity = int(text) if text.isdecimal() else float(text.replace(",", "."))
            except ValueError:
                raise ValueError("is not a number") from None
        elif isinstance(value, Real) and not isinstance(value, bool):
            quantity = int(value) if isinstance(value, Integral) else float(value)
        if not math.isfinite(quantity):
            raise ValueError("is not a number")
        # Rounded, so that 0.8 % is exactly the 0.008 of a file.
        return float(f"{quantity / 100:.15g}") if self.scale(percent) != 1 else quantity


def _declared_in(model: type[BaseModel], prefix: str) -> Iterator[Parameter]:
    for name, field in model.model_fields.items():
        annotation: Any = field.annotation
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            yield from _declared_in(annotation, f"{prefix}{name}.")
            continue
        declaration = next(item for item in field.metadata if isinstance(item, Declaration))
        arguments = get_args(annotation)
        choices = tuple(argument for argument in arguments if isinstance(argument, str))
        yield Parameter(
            **{item.name: getattr(declaration, item.name) for item in fields(declaration)},
            path=prefix + name,
            kind=str if choices else (*arguments, annotation)[0],
            choices=choices,
            optional=type(None) in arguments,
        )


PARAMETERS: Mapping[str, Parameter] = {parameter.path: parameter for parameter in _declared_in(Scenario, "")}


def matching(pattern: str) -> list[Parameter]:
    """The parameters that a path addresses, in any letter case. `*` stands for every detector, or both clocks."""
    if pattern in PARAMETERS:
        return [PARAMETERS[pattern]]
    wanted = pattern.strip().lower()
    if re.fullmatch(r"\w+(\.\*)?(\.\w+)+", wanted):
        is_wanted = re.compile(re.escape(wanted).replace(r"\*", ".*"), re.IGNORECASE).fullmatch
        found = [parameter for path, parameter in PARAMETERS.items() if is_wanted(path)]
        if found:
            return found
    close = difflib.get_close_matches(pattern[:100], PARAMETERS, n=1)
    hint = f"Did you mean {close[0]}?" if close else "`qeyssat-twin params` lists them all."
    raise InputError(f"There is no parameter {pattern!r}. {hint}")


def addressed_twice(patterns: Iterable[str]) -> str | None:
    """The path of the first parameter that two of the patterns address, if there is one."""
    paths = [parameter.path for pattern in patterns for parameter in matching(pattern)]
    return next((path for path in paths if paths.count(path) > 1), None)


def checked(values: Mapping[str, object]) -> dict[str, Value]:
    """Expand patterns and check each value on its own."""
    return {parameter.path: parameter.read(value) for path, value in values.items() for parameter in matching(path)}


def values_of(scenario: Scenario) -> dict[str, Value]:
    return {path: parameter.value_in(scenario) for path, parameter in PARAMETERS.items()}


def with_values(scenario: Scenario, values: Mapping[str, object]) -> Scenario:
    """A copy of the scenario with all the values set at once, so that they are checked against each other."""
    tree = scenario.model_dump()
    for path, value in checked(values).items():
        *sections, name = path.split(".")
        reduce(dict.__getitem__, sections, tree)[name] = value
    try:
        return Scenario.model_validate(tree)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        cause = first["msg"].removeprefix("Value error, ")
        raise InputError(f"{where}: {cause}." if where else f"{cause}.") from None
