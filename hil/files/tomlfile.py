"""Reads a TOML file that a person typed into a pydantic model, with errors that name the place."""

import math
import re
import tomllib
import typing
from typing import Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

from hil.basics.errors import UsageError, nearest
from hil.basics.units import parse_quantity

LARGEST_FILE = 1 << 20


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, str_strip_whitespace=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: object) -> object:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'. {nearest(key, cls.model_fields)}")
        return data


def quantity(unit: str) -> BeforeValidator:
    """Let a field take a number in SI units, or text such as `80.6k`."""

    def convert(value: object) -> object:
        if unit == "%" and not (isinstance(value, str) and value.strip().endswith("%")):
            raise ValueError(f'write it as a percentage in quotes, such as "1%", not {value}')
        if isinstance(value, bool) or (isinstance(value, float) and not math.isfinite(value)):
            raise ValueError(f"{value} is not a value in {unit}")
        return parse_quantity(value, unit) if isinstance(value, str) else value

    return BeforeValidator(convert)


Model = TypeVar("Model", bound=Section)


def parse_toml(text: str, source: str, model: type[Model]) -> Model:
    try:
        data = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise UsageError(f"{source}: {error}{_syntax_hint(text, str(error))}") from error
    (known,) = typing.get_args(model.model_fields["format"].annotation)
    if data.get("format", known) != known:
        raise UsageError(
            f"{source}: format {data['format']!r} is not known; this release reads format {known}"
        )
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise UsageError("\n".join(f"{source}: {_describe(each)}" for each in error.errors()[:5])) from error


def _syntax_hint(text: str, message: str) -> str:
    place = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1].strip() if place else text.rstrip().rpartition("\n")[2]
    if re.search("[“”„‘’]", line):  # noqa: RUF001
        return f": {line} (use straight quotes)"
    if "\\" in line:
        return f": {line} (put text with a backslash in single quotes)"
    if re.match(r"""\w+\s*=\s*[^\s"'\[{]""", line):
        return f': {line} (text, and a value with a unit such as "80.6k", go in quotes)'
    return f": {line[:80]}"


def _describe(error: ErrorDetails) -> str:
    place = ", ".join(f"entry {step + 1}" if isinstance(step, int) else step for step in error["loc"])
    context: dict[str, Any] = error.get("ctx", {})
    if error["type"] == "literal_error":
        valid = re.findall(r"'([^']*)'", context["expected"])
        cause = f"'{error['input']}' is not one of {', '.join(valid)}. {nearest(str(error['input']), valid)}"
    elif error["type"] == "missing":
        cause = "is missing"
    else:
        cause = str(context["error"]) if error["type"] == "value_error" else error["msg"]
    return f"{place}: {cause}" if place else cause
