import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import twin
from tests.support import mangled, mangling, real_file
from tests.twin.formats.weather.writers import environment_canada, epw, open_meteo
from twin.formats.weather.reading import read_weather

COVERS = [0, 3, None, 10]
WORDS = ["Clear.", "NA", "MAINLY CLEAR", "Snow,Fog"]


@pytest.mark.parametrize(
    "text", [epw(COVERS), epw(COVERS).replace(",", ";").replace(".", ","), open_meteo(COVERS), open_meteo(COVERS, -5)]
)
def test_cover_is_read_in_solar_time_and_missing_stays_missing(write, text):
    record = read_weather(write("weather.txt", text), 0)
    assert record.cover == pytest.approx([0, 0.3, np.nan, 1], nan_ok=True)
    assert record.solar_s % 86_400 == pytest.approx(3600 * np.arange(1, 5))
    assert record.place_deg == (45.47, -75)


def test_words_give_cover_and_a_row_without_them_is_no_report(write):
    record = read_weather(write("weather.csv", environment_canada(WORDS)), 0)
    assert record.cover.tolist() == [0, 0.25, 1] and (record.solar_s % 86_400 / 3600).tolist() == [1, 3, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (epw([None] * 4), "no sky information"),
        (environment_canada(["NA"] * 4), "no sky information"),
        (open_meteo(COVERS).replace("cloud_cover (", "humidity ("), "no sky information"),
        (epw([0, 55]), "line 4: the sky cover 55 is out of range"),
        (open_meteo([0, 20]), "line 6, column 'cloud_cover.*out of range"),
        (open_meteo([0, 1]).replace("cloud_cover (%)", "cloud cover"), "has no unit"),
    ],
)
def test_a_file_that_does_not_give_the_sky_is_refused(write, text, message):
    with pytest.raises(twin.InputError, match=message):
        read_weather(write("weather.csv", text), 0)


@pytest.mark.parametrize(
    ("name", "reports", "clear"),
    [
        ("CAN_QC_Montreal-McTavish.716120_CWEC2016.epw", 8760, None),
        ("en_climate_hourly_MB_5010481_01-2018_P1H.csv", 744 - 365, 41),
        ("open-meteo-52.55N13.41E38m.csv", 8784, None),
    ],
)
def test_real_files(name, reports, clear):
    record = read_weather(real_file(f"weather/{name}"), 0)
    assert len(record.cover) == reports and set(np.diff(record.solar_s).round()) <= {3600, 7200, 10_800}
    assert np.sum(record.cover == 0) == clear if clear else np.isnan(record.visibility_km).all()


def test_a_damaged_file_is_read_or_refused(write):
    @given(st.sampled_from([epw(COVERS), open_meteo(COVERS), environment_canada(WORDS)]), mangling())
    def check(text, damage):
        try:
            record = read_weather(write("weather.csv", mangled(text, damage)), 0)
        except twin.InputError as error:
            assert "weather.csv" in str(error)
        else:
            assert np.all(np.diff(record.solar_s) >= 0) and not np.any((record.cover < 0) | (record.cover > 1))

    check()


def test_times_that_state_their_offset_are_not_shifted_again_by_the_sites(write):
    plain = open_meteo(COVERS, -5)
    stated = read_weather(write("stated.csv", plain.replace(":00,", ":00-05:00,")), 0)
    assert stated.solar_s.tolist() == read_weather(write("plain.csv", plain), 0).solar_s.tolist()
