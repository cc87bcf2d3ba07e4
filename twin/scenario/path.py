"""Parameters of everything between Alice and Bob: orbit, station, link, channel and Eve."""

from datetime import UTC, datetime
from typing import Literal

from pydantic import ValidationInfo, field_validator

from twin.scenario.declare import FRACTION, PAPER, SETTING, Needs, Section, declare, number

MAX_DURATION_S = 100_000


def parse_utc(text: str) -> datetime:
    """Read an ISO 8601 time, taken as UTC unless it says otherwise."""
    moment = datetime.fromisoformat(text.strip().upper().removesuffix("UTC").strip())
    if not 1957 <= moment.year <= 2056:
        raise ValueError("outside the years that orbital elements can express")
    return moment.replace(tzinfo=UTC) if moment.tzinfo is None else moment.astimezone(UTC)


class Orbit(Section):
    file: str = declare(
        "", "Pass file", "A TLE file or a link table. It takes the place of the TLE and the nominal orbit.",
        source=SETTING, needs=Needs.PASS, is_file=True, when_empty="none",
    )
    tle: str = declare(
        "", "TLE", "Two lines of orbital elements. They take the place of the nominal orbit.",
        source=SETTING, needs=Needs.PASS_WITHOUT_FILE, when_empty="none",
    )
    satellite: str = declare(
        "", "Satellite", "Name or catalogue number, where the elements cover several satellites.",
        source=SETTING, needs=Needs.ELEMENTS, when_empty="the only one",
    )
    search_from_utc: str = declare(
        "", "Search from (UTC)", "Start of the search for the highest pass, such as 2026-12-15T04:00.",
        source=SETTING, needs=Needs.ELEMENTS, when_empty="the TLE's epoch",
    )
    search_hours: float = number(
        168.0, 0.1, 744, "h", "Search for", "Length of the search for the highest pass.",
        source=SETTING, needs=Needs.ELEMENTS, step=1,
    )
    altitude_km: float = number(
        550.0, 200, 2_000, "km", "Altitude", "Height of the circular sun-synchronous orbit as it passes the station.",
        source=PAPER, needs=Needs.ALTITUDE, step=10,
    )
    offset_km: float = number(
        0.0, -3_000, 3_000, "km", "Track offset", "The ground track passes this far east of the station.",
        needs=Needs.DESIGNED_ORBIT, step=50,
    )
    overhead_utc: str = declare(
        "2026-12-15T05:00:00", "Overhead at (UTC)", "When the satellite crosses the station's latitude, northbound.",
        needs=Needs.DESIGNED_ORBIT,
    )
    min_elevation_deg: float = number(
        45.0, 0, 89, "°", "Elevation mask", "The pass lasts while the satellite is above this elevation.",
        source=PAPER, needs=Needs.POSITIONS, step=5,
    )

    @field_validator("search_from_utc", "overhead_utc")
    @classmethod
    def _is_a_time(cls, text: str, info: ValidationInfo) -> str:
        if text or info.field_name == "overhead_utc":
            try:
                parse_utc(text)
            except ValueError:
                raise ValueError(f"{text!r} is not a time from 1957 to 2056 written as 2026-12-15T05:00") from None
        return text


class Station(Section):
    latitude_deg: float = number(
        45.52, -90, 90, "°", "Latitude", "Geodetic, north positive. The default is St-Hubert.",
        source=PAPER, needs=Needs.POSITIONS, step=1,
    )
    longitude_deg: float = number(
        -73.39, -180, 180, "°", "Longitude", "East positive.", source=PAPER, needs=Needs.POSITIONS, step=1
    )
    altitude_m: float = number(
        30.0, -500, 6_000, "m", "Height", "Above the WGS84 ellipsoid.", needs=Needs.POSITIONS, step=100
    )
    pressure_hpa: float = number(
        1013.0, 400, 1_100, "hPa", "Pressure", "At the station; sets the refraction delay.",
        needs=Needs.POSITIONS, step=5,
    )
    temperature_k: float = number(
        268.0, 180, 330, "K", "Temperature", "At the station; sets the refraction delay.",
        needs=Needs.POSITIONS, step=1,
    )
    humidity: float = number(
        0.7, 0, 1, FRACTION, "Humidity", "Relative, at the station; sets the refraction delay.",
        needs=Needs.POSITIONS, step=0.05,
    )


class Link(Section):
    mode: Literal["pass", "fixed"] = declare(
        "pass", "Mode", "A satellite pass, or a link whose loss and length never change.", source=SETTING
    )
    duration_s: float = number(
        60.0, 0.0001, MAX_DURATION_S, "s", "Duration", "Length of a run on the fixed link.",
        source=SETTING, needs=Needs.FIXED_LINK, step=10,
    )
    loss_db: float = number(
        36.0, 0, 300, "dB", "Loss", "Everything between Alice's output and Bob's detectors, but not their efficiency.",
        source=SETTING, live=True, needs=Needs.FIXED_LINK, step=1,
    )
    background_cps: float = number(
        110.0, 0, 1e8, "1/s", "Background", "Stray photons reaching the detectors, before their efficiency.",
        source=PAPER, live=True, needs=Needs.FIXED_LINK, step=100,
    )
    distance_km: float = number(
        1.0, 0, 50_000, "km", "Distance", "Sets the fixed link's time of flight.",
        source=SETTING, needs=Needs.FIXED_LINK, step=10,
    )
    extra_loss_db: float = number(
        0.0, 0, 300, "dB", "Extra loss", "Added to the loss of the whole pass: a cloud, say.",
        source=SETTING, live=True, needs=Needs.PASS, step=1,
    )
    background_zenith_cps: float = number(
        110.0, 0, 1e8, "1/s", "Background, zenith", "Stray photons reaching the detectors, before their efficiency.",
        source=PAPER, live=True, needs=Needs.BACKGROUND_MODEL, step=100,
    )
    background_edge_cps: float = number(
        800.0, 0, 1e8, "1/s", "Background, edge",
        "The same at the lowest point of the pass. In between it is assumed linear in air mass.",
        source=PAPER, live=True, needs=Needs.BACKGROUND_MODEL, step=100,
    )
    visibility_km: float = number(
        5.0, 2, 50, "km", "Visibility", "Sets the atmosphere's transmittance.",
        live=True, needs=Needs.LOSS_MODEL, step=1,
    )
    pointing_error_urad: float = number(
        2.0, 0, 1_000, "µrad", "Pointing error", "Standard deviation of the transmitter's aim on each axis.",
        source=PAPER, live=True, needs=Needs.LOSS_MODEL, step=0.5,
    )
    ground_cn2: float = number(
        1.7e-14, 0, 1e-11, "m^-2/3", "Ground turbulence", "Hufnagel-Valley structure constant at the ground.",
        source=PAPER, live=True, needs=Needs.LOSS_MODEL, step=1e-15,
    )
    wind_m_s: float = number(
        21.0, 0, 100, "m/s", "High wind", "Hufnagel-Valley wind speed, which drives turbulence near 10 km.",
        source=PAPER, live=True, needs=Needs.LOSS_MODEL, step=1,
    )
    optics_loss_db: float = number(
        3.0, 0, 60, "dB", "Optics loss", "Loss inside the instruments, without detector efficiency.",
        source=PAPER, live=True, needs=Needs.LOSS_MODEL, step=0.5,
    )
    transmitter_aperture_m: float = number(
        0.5, 0.01, 10, "m", "Transmit aperture", "Diameter. The beam's waist is half of it.",
        source=PAPER, live=True, needs=Needs.LOSS_MODEL, step=0.05,
    )
    receiver_aperture_m: float = number(
        0.25, 0.01, 10, "m", "Receive aperture", "Diameter.", source=PAPER, live=True, needs=Needs.LOSS_MODEL, step=0.05
    )
    divergence_urad: float | None = number(
        None, 0, 10_000, "µrad", "Divergence", "Half-angle at 1/e², for a beam wider than diffraction alone makes it.",
        source=SETTING, live=True, needs=Needs.LOSS_MODEL, step=1, when_empty="diffraction",
    )
    direction: Literal["uplink", "downlink"] = declare(
        "uplink", "Direction", "Alice on the ground, or in orbit. Turbulence costs an uplink far more.",
        source=PAPER, needs=Needs.WAVELENGTH,
    )


class Channel(Section):
    depolarization: float = number(
        0.0, 0, 1, FRACTION, "Depolarisation", "p in rho -> (1 - p) rho + p I/2. It adds p/2 to the QBER.", live=True
    )
    rotation_deg: float = number(
        0.0, -180, 180, "°", "Rotation", "Turn of the polarisation between Alice and Bob. It adds sin² to the QBER.",
        live=True, step=1,
    )


class Eve(Section):
    intercept_fraction: float = number(
        0.0, 0, 1, FRACTION, "Intercepted",
        "Share of the passing photons that Eve measures in a random basis and resends. 0 means she is absent.",
        source=SETTING, live=True, step=0.05,
    )
    position_fraction: float = number(
        0.03, 0, 1, FRACTION, "Position",
        "Share of the loss, in dB, between Alice and Eve. It changes what she knows, not what Bob sees.",
        source=PAPER, live=True,
    )
    delay_ns: float = number(
        0.0, 0, 10_000, "ns", "Delay", "Added to the flight of each photon that she resends.", live=True, step=0.1
    )
