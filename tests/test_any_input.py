"""Whatever comes in gives a result or our own error. Orbit, link, tag and scenario files have theirs in formats/."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twin
from app.cli import main
from tests.support import MICIUS_TLE, mangled, mangling
from tests.twin.formats.orbits import writers as orbit_writers
from tests.twin.key.test_decoy import COUNTS
from twin.folders import user_folders
from twin.formats.key_counts import key_from_file
from twin.formats.tables.times.dates import read_dates
from twin.loading.presets import preset_texts
from twin.loading.stations import known_stations
from twin.scenario import PARAMETERS
from twin.study.journal import read_study

STORED = Path(__file__).parent / "stored"
_STATES = np.random.default_rng(0).integers(12, size=80)


def with_file(parameter, **values):
    def read(path):
        plan = twin.load(values={parameter: str(path), **values})
        assert np.isfinite(twin.forecast(plan).singles_cps).all()

    return read


def as_stations(path):
    (home := user_folders()[0]).mkdir(exist_ok=True)
    (home / "stations.toml").write_bytes(path.read_bytes())
    assert known_stations()


def as_counts(path):
    assert key_from_file(path).secure_key_bits >= 0


def as_orbit(path):
    assert np.isfinite(twin.load("micius", pass_file=path).track.flight_s).all()


def as_study(path):
    json.dumps(read_study(path)[1].to_dict())


FILES = {
    "atmosphere": (
        "elevation (deg),785 nm,850 nm\n10,0.2,0.3\n30,0.5,0.6\n60,0.7,0.8\n90,0.8,0.85\n",
        with_file("link.atmosphere_file"),
    ),
    "fading trace": ("Time (ms),Loss (dB)\n0,3\n1,5\n2,1\n3,4\n", with_file("fading.trace_file")),
    "detector table": (
        "excess_bias_v,efficiency,dark_rate_hz,afterpulse_probability\n5,0.3,10,0.01\n25,0.7,90,0.03\n",
        with_file("ageing.table_file", **{"detectors.*.excess_bias_v": 12}),
    ),
    "sequence": (
        "polarization,intensity\n"
        + "".join(f"{'HVDA'[state % 4]},{('signal', 'decoy', 'vacuum')[state // 4]}\n" for state in _STATES),
        with_file("source.sequence_file"),
    ),
    "stations": ("format_version = 1\n[stations.Mine]\nlatitude_deg = 10.5\naltitude_m = 30\n", as_stations),
    "counts": (json.dumps(COUNTS), as_counts),
    "TLE": (MICIUS_TLE, as_orbit),
    "OEM as XML": (orbit_writers.oem_xml(), as_orbit),
    "study": ((STORED / "study-1.jsonl").read_bytes(), as_study),
}


@pytest.mark.parametrize("kind", FILES)
def test_the_clean_file_reads(write, kind):
    content, read = FILES[kind]
    read(write("file", content))


@pytest.mark.parametrize("kind", FILES)
@settings(max_examples=40)
@given(damage=mangling())
def test_a_mangled_file(write, kind, damage):
    content, read = FILES[kind]
    with suppress(twin.InputError):
        read(write("file", mangled(content, damage)))


_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)


def replaced_somewhere(document, data):
    """With one of its values, at any depth, swapped for anything."""
    if not (isinstance(document, dict | list) and document and data.draw(st.integers(0, 4))):
        return data.draw(_JSON)
    key = data.draw(st.sampled_from(list(document) if isinstance(document, dict) else range(len(document))))
    document[key] = replaced_somewhere(document[key], data)
    return document


@pytest.mark.parametrize("kind", ["counts", "study"])
@given(data=st.data())
def test_json_with_any_value_anywhere(write, kind, data):
    content, read = FILES[kind]
    lines = list(map(json.loads, content.splitlines()))
    index = data.draw(st.integers(0, len(lines) - 1))
    lines[index] = replaced_somewhere(lines[index], data)
    with suppress(twin.InputError):
        read(write("file", "\n".join(map(json.dumps, lines))))


@given(st.lists(st.text("0123456789:/-.+ TZDecJan", max_size=24), min_size=1, max_size=3))
def test_any_dates(cells):
    with suppress(ValueError):  # The table's reader adds the file and the line.
        assert np.isfinite(read_dates(cells).clock_s).all()


@pytest.mark.parametrize("option", ["--station", "--columns", "--satellite", "--set", "--seed"])
@settings(max_examples=20)
@given(text=st.text("0123456789,.:=-e*timelosdB ", max_size=14) | st.text(max_size=6))
def test_any_text_for_an_option(write, option, text):
    table = write("link.csv", "0,40\n1,39\n2,38\n3,39\n")
    assert main(["link", *(["--pass", str(table)] if option == "--columns" else []), f"{option}={text}"]) in (0, 2)


RANGED = [each for each in PARAMETERS.values() if each.low is not None and not each.path.startswith("run.st")]
ENDS = st.sampled_from(RANGED).flatmap(lambda each: st.sampled_from([(each.path, each.low), (each.path, each.high)]))


def runs_soundly(preset, values):
    """Two blocks and the close, which is where every value is first used."""
    try:
        plan = twin.load(preset, values={"run.stop_s": 0.02} | values)
    except twin.InputError:
        return
    with twin.Run(plan) as run:
        for _ in range(2):
            if not run.done:
                run.step()
    totals = run.result().totals
    assert 0 <= totals.secure_key_bits <= totals.sifted_bits <= totals.detections
    assert (twin.forecast(plan).singles_cps >= 0).all()
    json.dumps(run.result().to_dict(), allow_nan=False)


@pytest.mark.parametrize("section", sorted({each.path.split(".")[0] for each in RANGED}))
@pytest.mark.slow
def test_each_parameter_at_each_end_of_its_range(section):
    for each in RANGED:
        if each.path.startswith(f"{section}.") and each.path.split(".")[1] not in "VDA":
            for end in (each.low, each.high):
                runs_soundly("baseline", {each.path: end})


@given(st.sampled_from(sorted(preset_texts())), st.lists(ENDS, min_size=2, max_size=8))
def test_several_parameters_at_the_ends_of_their_ranges(preset, ends):
    runs_soundly(preset, dict(ends))
