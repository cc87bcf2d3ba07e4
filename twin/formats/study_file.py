"""The study file: JSON lines, a header and then a record for each finished run, so that a kill loses none."""

import json
import os
from pathlib import Path
from typing import Any

from twin.errors import InputError
from twin.formats.files import encoding_of, read_start, read_text, reason, writing

FORMAT = "qeyssat-twin study"
FORMAT_VERSION = 1
MAX_BYTES = 128 * 2**20

Record = dict[str, Any]


def is_study_file(path: Path) -> bool:
    start = read_start(path, 200)
    return f'{{"format": "{FORMAT}"' in start.decode(encoding_of(start), errors="ignore")


def read_study_file(path: Path) -> tuple[Record, list[Record]]:
    """A line that a kill cut short is passed over, and its run is simply made again."""
    if not is_study_file(path):
        raise InputError(f"{path}: this is not a study file. `sweep`, `optimize` and `stations` write one with --out.")
    header, *records = map(_parsed, read_text(path, MAX_BYTES).split("\n"))
    if header is None:
        raise InputError(f"{path}, line 1: the study's header is damaged.")
    if (version := header.get("format_version")) != FORMAT_VERSION:
        raise InputError(f"{path}: its format is version {version}, but this program reads {FORMAT_VERSION}.")
    return header, [record for record in records if record]


def _parsed(line: str) -> Record | None:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None


def start_study_file(path: Path, header: Record, overwrite: bool) -> None:
    with writing(path, overwrite) as scratch:
        scratch.write_text(json.dumps({"format": FORMAT, "format_version": FORMAT_VERSION, **header}), "utf-8")


def append_record(path: Path, record: Record) -> None:
    try:
        with path.open("a", encoding="utf-8") as file:
            # The break comes first, so that a record never runs on from one that was cut short.
            file.write(f"\n{json.dumps(record)}")
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {reason(error)}.") from None
