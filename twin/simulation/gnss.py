"""A GNSS receiver: one pulse and one navigation record each second, with errors."""

import math

import numpy as np
from scipy.interpolate import CubicSpline

from twin.link.flight import LIGHT_SPEED_M_S
from twin.plan import Plan
from twin.scenario.timing import Clock
from twin.simulation.tagger import TimeTagger
from twin.streams import Side, Stage, Streams
from twin.tags import GNSS_RECORD

_POSITION_MEMORY = math.exp(-1 / 60)
"""Assumed: position errors are a Gauss-Markov process with a one-minute correlation time."""


class GnssReceiver:
    def __init__(self, side: Side, plan: Plan) -> None:
        self._side, self._plan = side, plan
        self._streams = Streams(plan.scenario.run.seed)
        track = plan.track
        positions_m = track.alice_m if side is Side.ALICE else track.bob_m
        self._has_positions = positions_m is not None
        self._path = CubicSpline(track.time_s, track.flight_s * LIGHT_SPEED_M_S if positions_m is None else positions_m)
        self._position_error = np.zeros(3)

    def record(self, second: int, clock: Clock, tagger: TimeTagger, due_in_ps: float = 0.0) -> np.ndarray:
        random = self._streams.at(second, Stage.GNSS, self._side)
        memory = _POSITION_MEMORY if second else 0.0
        self._position_error = memory * self._position_error + math.sqrt(1 - memory**2) * random.standard_normal(3)
        position_error_m = self._position_error * clock.position_error_m
        velocity_error_m_s = random.standard_normal(3) * clock.velocity_error_m_s
        lateness_ps = (clock.pps_bias_ns + clock.pps_jitter_ns * random.standard_normal()) * 1e3

        record = np.array([(second, tagger.tick(due_in_ps + lateness_ps), *[np.nan] * 4)], GNSS_RECORD)
        time_s = self._plan.start_s + second
        if self._has_positions:
            record["position_m"] = self._path(time_s) + position_error_m
            record["velocity_m_s"] = self._path(time_s, 1) + velocity_error_m_s
        elif self._side is Side.BOB:
            record["range_m"] = self._path(time_s) + position_error_m[0]
            record["range_rate_m_s"] = self._path(time_s, 1) + velocity_error_m_s[0]
        return record
