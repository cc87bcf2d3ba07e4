"""A study for a terminal."""

import shlex

from app.cli.printing import table
from twin.study.definition import StationChoice, Sweep, parameter_of
from twin.study.result import Study
from ui.words.studies import STATION_HEADINGS, failures_text, key_text, qber_text, station_cells, winner_text


def study_text(study: Study) -> str:
    if isinstance(study.definition, StationChoice):
        return table([STATION_HEADINGS, *map(station_cells, study.ranking)], ends_in_text=True)
    if isinstance(study.definition, Sweep):
        rows = [
            [
                *(parameter_of(path).show(value) for path, value in point.parameters.items()),
                qber_text(point),
                key_text(point),
                point.error or ("NOT SECRET" if point.key_is_secret is False else ""),
            ]
            for point in study.points
        ]
        return table([[*study.definition.vary, "QBER", "Key, bits", ""], *rows], ends_in_text=True)
    best = study.best.parameters if study.best else {}
    options = " ".join(f"--set {shlex.quote(f'{path}={value}')}" for path, value in best.items())
    return "\n".join(filter(None, [winner_text(study), failures_text(study), options and f"To use it: {options}"]))
