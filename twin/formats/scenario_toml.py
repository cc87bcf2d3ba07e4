"""Scenarios as TOML. A parameter that a file leaves out has its baseline value."""

import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from twin.errors import InputError
from twin.formats.files import writing
from twin.scenario import PARAMETERS, Scenario, with_values
from twin.scenario.parameters import matching

FORMAT_VERSION = 1
MAX_BYTES = 2**20
_FILE_PARAMETERS = [parameter for parameter in PARAMETERS.values() if parameter.is_file]


def parse_scenario(text: str, source: str, folder: Path | None = None) -> Scenario:
    """Files that the scenario names are looked for relative to `folder`."""
    if len(text) > MAX_BYTES:
        raise InputError(f"{source}: larger than the limit of 1 MB for a scenario.")
    try:
        values: dict[str, Any] = {}
        for path, value in _leaves(tomllib.loads(text), ""):
            if values.setdefault(path.lower(), value) != value:
                raise InputError(f"{path} is given twice, with different values.")
        version = values.pop("format_version", FORMAT_VERSION)
        if str(version) != str(FORMAT_VERSION):
            raise InputError(
                f"format_version is {version!r}, but this program reads version {FORMAT_VERSION}. Upgrade it."
            )
        values.pop("description", None)
        # Patterns first, so that a value for one detector wins over a value for all, wherever it stands.
        values = dict(sorted(values.items(), key=lambda item: "*" not in item[0]))
        for path, value in values.items():
            if folder and matching(path)[0].is_file and (name := matching(path)[0].read(value)):
                values[path] = str(folder / Path(str(name)).expanduser())
        return with_values(Scenario(), values)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{source}: not valid TOML: {error}.") from None
    except (ValueError, RuntimeError) as error:
        raise InputError(f"{source}: {error}") from None


def _leaves(tree: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def scenario_text(scenario: Scenario) -> str:
    tree = {"format_version": FORMAT_VERSION, **scenario.model_dump(exclude_none=True)}
    return tomli_w.dumps(tree, multiline_strings=True)


def write_scenario(scenario: Scenario, path: Path, overwrite: bool) -> None:
    """Files in or under the scenario's own folder are named relative to it, so that the folder can be moved."""
    folder = path.absolute().parent
    files = {parameter.path: Path(parameter.value_in(scenario)) for parameter in _FILE_PARAMETERS}
    nearby = {key: file.relative_to(folder).as_posix() for key, file in files.items() if file.is_relative_to(folder)}
    with writing(path, overwrite) as scratch:
        scratch.write_text(scenario_text(with_values(scenario, nearby)), encoding="utf-8")
