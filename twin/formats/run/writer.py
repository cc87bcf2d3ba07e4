"""Writing a run file, which opens with everything up to the last PPS however the writing ends."""

import json
import weakref
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import fields
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from twin.analysis.frame import Frame
from twin.errors import InputError
from twin.formats.files import check_writable, discard, exists, reason, scratch_beside
from twin.formats.run.columns import CHUNK, ColumnWriter, RowWriter
from twin.formats.run.journaled_file import JournaledFile
from twin.formats.run.layout import FORMAT, FORMAT_VERSION, TRACK_ARRAYS
from twin.formats.scenario_toml import scenario_text
from twin.link.profile import link_profile
from twin.plan.plan import Plan
from twin.plan.tags import GNSS_RECORD, Records, Tags
from twin.results.result import Result
from twin.scenario import Change
from twin.simulation.events import PULSE_SHIFT, Truth
from twin.version import VERSION

_BACKLOG_BLOCKS = 7
_BACKLOG_S = 0.95
"""A second is committed before the next is over, so that a kill loses two simulated seconds at most."""
_MOST_UNSENT_TAGS = 1_000_000
_BOB_CHUNK = 2**14
_DARK_CHUNK = 2**12
"""Every commit packs each column's last chunk again, and a dark run adds little between two."""

_Block = tuple[Records, Future[Tags] | None, Truth | None]


class RunWriter:
    """It works on a thread of its own: beside the simulation, and where Ctrl-C cannot break into HDF5."""

    def __init__(self, path: Path, plan: Plan, overwrite: bool = False) -> None:
        check_writable(path, overwrite)
        self.path = path
        self._scratch = scratch_beside(path)
        # A file that is being replaced stays whole until its successor is.
        self._is_replacing = exists(path)
        self._kept_s = 0.0
        self._is_whole = True
        self._changes_written = 0
        self._packer = ThreadPoolExecutor(1, "recording")
        self._backlog: deque[tuple[float, Future[None]]] = deque()
        """With the time at which each one's last block starts."""
        self._unsent: list[_Block] = []
        self._unsent_tags = 0
        self._taken_s = 0.0
        self._cleanup = ExitStack()
        self._cleanup.callback(discard, self._scratch)
        # Left open until Python has gone, HDF5 would call into it and crash.
        self._release = weakref.finalize(self, self._cleanup.close)
        try:
            self._wait_for(self._packer.submit(self._begin, plan))
        except BaseException:
            self.close()
            raise

    def append(
        self,
        records: Records,
        monitor: Future[Tags] | None,
        truth: Truth | None,
        elapsed_s: float,
        changes: Sequence[Change],
    ) -> None:
        """Returns at once, and must be followed by `keep_up`. A `monitor` stands in for that of the records."""
        self._unsent.append((records, monitor, truth))
        self._unsent_tags += len(records.markers) + len(records.monitor) + len(records.bob)
        # Nothing is committed before a PPS, and each hand-over costs time, so small blocks wait for one.
        if len(records.bob_gnss) or monitor or self._unsent_tags > _MOST_UNSENT_TAGS:
            self._send(elapsed_s, changes)
        self._taken_s = elapsed_s

    def _send(self, elapsed_s: float, changes: Sequence[Change]) -> None:
        blocks = self._unsent
        self._unsent = []
        self._unsent_tags = 0
        change_count = len(changes)

        def work() -> None:
            if self._is_whole:  # What follows a block that failed would leave a gap.
                self._is_whole = False
                self._append(blocks, elapsed_s, changes[:change_count])
                self._is_whole = True

        self._backlog.append((self._taken_s, self._packer.submit(work)))

    def keep_up(self) -> None:
        """Wait until the file is not far behind. This is where errors come out."""
        backlog = self._backlog
        while backlog and (len(backlog) > _BACKLOG_BLOCKS or self._taken_s - backlog[0][0] > _BACKLOG_S):
            self._wait_for(backlog.popleft()[1])

    def finish(self, duration_s: float, changes: Sequence[Change], result: Result | None) -> None:
        if self._unsent:
            self._send(duration_s, changes)
        while self._backlog:
            self._wait_for(self._backlog.popleft()[1])
        self._wait_for(self._packer.submit(self._finish, duration_s, changes, result))

    def close(self) -> None:
        """Without `finish`, the file is left as a kill would leave it."""
        self._packer.submit(self._release)
        self._packer.shutdown()

    def _wait_for(self, work: Future[None]) -> None:
        try:
            work.result()
        except (OSError, RuntimeError) as error:
            cause = reason(error) if isinstance(error, OSError) else str(error)
            raise InputError(f"{self.path}: the recording cannot be written: {cause}.{self._what_is_left()}") from None

    def _what_is_left(self) -> str:
        if self._is_replacing:
            return " The file that was there is unchanged."
        return f" It keeps its first {self._kept_s:g} s." if self._kept_s else ""

    def _begin(self, plan: Plan) -> None:
        self._disk = JournaledFile(self._scratch, "x+")
        self._cleanup.callback(self._disk.close)
        self._file = file = self._cleanup.enter_context(h5py.File(self._disk, "w"))
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, software_version=VERSION, complete=False)
        file.attrs.update(name=plan.name, seed=plan.scenario.run.seed, duration_s=0.0)
        file["scenario"] = scenario_text(plan.scenario)
        self._changes = file.create_dataset("changes", data="[]")
        self._write_link(plan)

        alice, bob = file.create_group("alice"), file.create_group("bob")
        alice["sequence"] = plan.sequence.table
        alice["sequence"].attrs.update(rule=plan.sequence.rule, marker_interval=plan.sequence.marker_interval)
        alice.attrs["tick_ps"] = plan.scenario.clocks.alice.resolution_ps
        bob.attrs["tick_ps"] = plan.scenario.clocks.bob.resolution_ps
        self._gnss = [RowWriter(side, "gnss", GNSS_RECORD) for side in (alice, bob)]
        is_dark = plan.scenario.source.is_off
        hers = partial(ColumnWriter, alice, chunk=_DARK_CHUNK if is_dark else CHUNK)
        his = partial(ColumnWriter, chunk=_DARK_CHUNK if is_dark else _BOB_CHUNK)
        self._columns = [
            hers("marker_deltas", np.int64, as_deltas=True),
            hers("tick_deltas", np.int64, as_deltas=True),
            hers("channels", np.uint8),
            his(bob, "tick_deltas", np.int64, as_deltas=True),
            his(bob, "channels", np.uint8),
        ]
        self._trips = ColumnWriter(bob, "watchdog_ticks", np.int64, chunk=_DARK_CHUNK)
        self._records_truth = plan.scenario.run.record_truth
        if self._records_truth:
            truth = file.create_group("truth")
            self._columns += [his(truth, "labels", np.uint8), his(truth, "pulses", np.int64)]
        self._commit(0.0, ())
        if not self._is_replacing:
            self._disk.move_to(self.path)

    def _append(self, blocks: Sequence[_Block], elapsed_s: float, changes: Sequence[Change]) -> None:
        """Only the last of the blocks can hold a PPS."""
        records = blocks[-1][0]
        monitors = [coming.result() if coming else each.monitor for each, coming, _ in blocks]
        self._trips.append(_joined([each.watchdog for each, _, _ in blocks], np.int64))
        markers = _joined([each.markers for each, _, _ in blocks], np.int64)
        monitor = _joined_tags(monitors)
        bob = _joined_tags([each.bob for each, _, _ in blocks])
        values: list[np.ndarray] = [markers, monitor.ticks, monitor.channels, bob.ticks, bob.channels]
        if self._records_truth:
            identities = _joined([truth.identity for _, _, truth in blocks if truth], np.int64)
            values += [identities.astype(np.uint8), identities >> PULSE_SHIFT]
        if len(records.bob_gnss):
            # A commit ends at the PPS, or the last frame of a killed run would get the tags that follow it.
            hers, his = records.alice_gnss["pps_tick"][-1], records.bob_gnss["pps_tick"][-1]
            ends = [markers.searchsorted(hers), *[monitor.ticks.searchsorted(hers)] * 2]
            ends += [bob.ticks.searchsorted(his)] * (len(values) - len(ends))
            self._extend([part[:end] for part, end in zip(values, ends, strict=True)])
            values = [part[end:] for part, end in zip(values, ends, strict=True)]
            for rows, part in zip(self._gnss, (records.alice_gnss, records.bob_gnss), strict=True):
                rows.append(part)
            self._commit(min(float(records.bob_gnss["second"][-1]), elapsed_s), changes)
        self._extend(values)

    def _extend(self, values: Sequence[np.ndarray]) -> None:
        for column, part in zip(self._columns, values, strict=True):
            column.append(part)
        self._disk.check()

    def _commit(self, duration_s: float, changes: Sequence[Change]) -> None:
        for column in (*self._columns, self._trips):
            column.flush()
        if len(changes) != self._changes_written:
            self._changes[()] = json.dumps([vars(item) for item in changes])
            self._changes_written = len(changes)
        self._file.attrs.modify("duration_s", duration_s)
        self._file.flush()
        self._disk.commit()
        self._kept_s = duration_s

    def _finish(self, duration_s: float, changes: Sequence[Change], result: Result | None) -> None:
        if result:
            self._write_result(result)
        self._commit(duration_s, changes)
        self._file.close()
        self._disk.commit()
        if self._is_replacing:
            self._disk.move_to(self.path)

    def _write_link(self, plan: Plan) -> None:
        track = plan.track
        link = self._file.create_group("link")
        link.attrs.update(kind=track.kind, title=track.title, assumes=" ".join(track.assumes))
        link.attrs["notes"] = "\n".join(track.notes)
        for name in TRACK_ARRAYS:
            if getattr(track, name) is not None:
                link[name] = getattr(track, name)
        profile = link_profile(track, plan.scenario)
        if plan.fading_trace is not None:
            link["fading_trace"] = plan.fading_trace
        if plan.ageing:
            table = self._file.create_dataset("detector_table", data=plan.ageing.values, compression="gzip")
            table.attrs.update(name=plan.ageing.name, **plan.ageing.axes)
        link["loss_db"] = profile.loss_db
        link["background_cps"] = profile.background_cps

    def _write_result(self, result: Result) -> None:
        analysis = self._file.create_group("analysis")
        totals = result.totals
        analysis.attrs.update(detections=totals.detections, sifted_bits=totals.sifted_bits)
        analysis.attrs.update(
            qber=np.nan if totals.qber is None else totals.qber, secure_key_bits=totals.secure_key_bits
        )
        for field in fields(Frame):
            column = np.array([getattr(frame, field.name) for frame in result.frames])
            analysis.create_dataset(field.name, data=column, compression="gzip" if column.size > 10_000 else None)
        if self._records_truth and result.explanation:
            self._file["truth"].attrs["eve_known_bits"] = result.explanation.eve_known_bits
            self._file["truth/errors_by_cause"] = result.explanation.errors_by_cause
            self._file["truth/exposure"] = result.explanation.exposure
            self._file["truth/examples"] = result.explanation.examples
        self._file.attrs["complete"] = result.complete


def _joined_tags(parts: Sequence[Tags]) -> Tags:
    ticks = _joined([part.ticks for part in parts], np.int64)
    return Tags(ticks, _joined([part.channels for part in parts], np.uint8))


def _joined(parts: Sequence[np.ndarray], dtype: type) -> np.ndarray:
    """NumPy would hand the GIL to the simulation and back for each part, which slows both by a tenth."""
    if len(parts) == 1:
        return parts[0]
    return np.frombuffer(bytearray().join([np.ascontiguousarray(part, dtype).data for part in parts]), dtype)
