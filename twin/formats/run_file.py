"""The run file. docs/formats.md describes its layout."""

import json
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import fields
from pathlib import Path
from typing import Self

import h5py
import numpy as np

from twin.ageing import AXES, AgeingTable
from twin.analysis.frame import Frame
from twin.errors import InputError
from twin.formats.columns import ColumnWriter, read_tags
from twin.formats.files import check_writable, read_start, reason, scratch_beside
from twin.formats.scenario_toml import parse_scenario, scenario_text
from twin.link.profile import link_profile
from twin.link.track import Track
from twin.plan import Plan
from twin.results import Explanation, Result
from twin.scenario import Change
from twin.scenario.changes import scenarios_after
from twin.sequence import STATE_COUNT, PulseSequence
from twin.simulation.events import PULSE_SHIFT, Truth
from twin.tags import GNSS_RECORD, Records, TagQueue, Tags
from twin.version import VERSION

FORMAT = "qeyssat-twin run"
FORMAT_VERSION = 1
_GNSS_BATCH = 32
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_TRACK_LABELS = ("kind", "title", "assumes", "notes")
_TRACK_ARRAYS = [field.name for field in fields(Track) if field.name not in _TRACK_LABELS]


def is_run_file(path: Path) -> bool:
    return read_start(path, len(_SIGNATURE)) == _SIGNATURE


class RunWriter:
    def __init__(self, path: Path, plan: Plan, overwrite: bool = False) -> None:
        check_writable(path, overwrite)
        self.path = path
        self._waiting_gnss: list[tuple[np.ndarray, np.ndarray]] = []
        self._packer = ThreadPoolExecutor(1, "recording")
        self._packing: Future[None] | None = None
        # A file that is being replaced stays whole until its successor is.
        self._writing_to = scratch_beside(path) if path.exists() else path
        with self._reporting_errors():
            self._file = file = h5py.File(self._writing_to, "x")
            file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, software_version=VERSION, complete=False)
            file.attrs.update(name=plan.name, seed=plan.scenario.run.seed)
            file["scenario"] = scenario_text(plan.scenario)
            self._changes = file.create_dataset("changes", data="[]")
            self._write_link(plan)

            alice, bob = file.create_group("alice"), file.create_group("bob")
            alice["sequence"] = plan.sequence.table
            alice["sequence"].attrs.update(rule=plan.sequence.rule, marker_interval=plan.sequence.marker_interval)
            alice.attrs["tick_ps"] = plan.scenario.clocks.alice.resolution_ps
            bob.attrs["tick_ps"] = plan.scenario.clocks.bob.resolution_ps
            self._gnss = [side.create_dataset("gnss", (0,), GNSS_RECORD, maxshape=(None,)) for side in (alice, bob)]
            self._columns = [ColumnWriter(alice, "marker_deltas", np.int64, as_deltas=True)]
            for side in (alice, bob):
                self._columns.append(ColumnWriter(side, "tick_deltas", np.int64, as_deltas=True))
                self._columns.append(ColumnWriter(side, "channels", np.uint8))
            self._records_truth = plan.scenario.run.record_truth
            if self._records_truth:
                truth = file.create_group("truth")
                self._columns += [ColumnWriter(truth, "labels", np.uint8), ColumnWriter(truth, "pulses", np.int64)]

    def append(self, records: Records, truth: Truth | None) -> None:
        """Packs on a second core while the next block is simulated. An error comes out at the next call."""
        self._wait()
        self._packing = self._packer.submit(self._append, records, truth)

    def _wait(self) -> None:
        if (packing := self._packing) is not None:
            self._packing = None
            packing.result()

    def _append(self, records: Records, truth: Truth | None) -> None:
        values: list[np.ndarray] = [records.markers, records.monitor.ticks, records.monitor.channels]
        values += [records.bob.ticks, records.bob.channels]
        if self._records_truth and truth:
            values += [truth.identity.astype(np.uint8), truth.identity >> PULSE_SHIFT]
        with self._reporting_errors():
            for column, part in zip(self._columns, values, strict=True):
                column.append(part)
            if len(records.bob_gnss):
                self._waiting_gnss.append((records.alice_gnss, records.bob_gnss))
            if len(self._waiting_gnss) >= _GNSS_BATCH:
                self._write_gnss()

    def close(self, duration_s: float, changes: Sequence[Change], result: Result | None) -> None:
        """Without a result, as after an error, the tags are kept and can still be analysed."""
        with self._reporting_errors():
            try:
                self._packer.shutdown()
                self._wait()
                for column in self._columns:
                    column.flush()
                self._write_gnss()
                self._changes[()] = json.dumps([vars(item) for item in changes])
                self._file.attrs["duration_s"] = duration_s
                if result is not None:
                    self._write_result(result)
            finally:
                self._file.close()
            self._writing_to.replace(self.path)

    def _write_gnss(self) -> None:
        for dataset, parts in zip(self._gnss, zip(*self._waiting_gnss, strict=True), strict=False):
            rows = np.concatenate(parts)
            dataset.resize((len(dataset) + len(rows),))
            dataset[-len(rows) :] = rows
        self._waiting_gnss.clear()

    def _write_link(self, plan: Plan) -> None:
        track, link = plan.track, self._file.create_group("link")
        link.attrs.update(kind=track.kind, title=track.title, assumes=" ".join(track.assumes))
        link.attrs["notes"] = "\n".join(track.notes)
        for name in _TRACK_ARRAYS:
            if getattr(track, name) is not None:
                link[name] = getattr(track, name)
        profile = link_profile(track, plan.scenario)
        if plan.fading_trace is not None:
            link["fading_trace"] = plan.fading_trace
        if plan.ageing:
            table = self._file.create_dataset("detector_table", data=plan.ageing.values, compression="gzip")
            table.attrs.update(name=plan.ageing.name, **plan.ageing.axes)
        link["loss_db"], link["background_cps"] = profile.loss_db, profile.background_cps

    def _write_result(self, result: Result) -> None:
        analysis, totals = self._file.create_group("analysis"), result.totals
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
        self._file.attrs["complete"] = result.complete

    @contextmanager
    def _reporting_errors(self) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError) as error:
            cause = reason(error) if isinstance(error, OSError) else str(error)
            raise InputError(f"{self.path}: the recording cannot be written: {cause}.") from None


class RunReader:
    def __init__(self, path: Path) -> None:
        self.path = path
        if not is_run_file(path):
            raise InputError(f"{path}: this is not a run file. Record one with `qeyssat-twin run --out RUN.h5`.")
        with self._reporting_damage():
            self._file = h5py.File(path, "r")
        try:
            with self._reporting_damage():
                self._check_format()
                self.plan = self._read_plan()
                self.complete = bool(self._file.attrs["complete"])
                self._alice_gnss, self._bob_gnss = (self._read_gnss(side) for side in ("alice", "bob"))
                self.duration_s = float(self._file.attrs["duration_s"])
                if not 0 <= self.duration_s <= min(self.plan.duration_s, len(self._bob_gnss), len(self._alice_gnss)):
                    raise ValueError("its duration does not match its records")
        except InputError:
            self._file.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def tags(self, side: str) -> Iterator[Tags]:
        """Bob's clicks, or those of Alice's monitor."""
        with self._reporting_damage():
            yield from read_tags(self._file[f"{side}/tick_deltas"], self._file[f"{side}/channels"])

    def records(self, alice: bool = True, monitor: bool = True, bob: bool = True) -> Iterator[tuple[Records, float]]:
        """The recording a second at a time, with the seconds read so far. Streams that are not wanted come empty."""
        with self._reporting_damage():
            markers = TagQueue(read_tags(self._file["alice/marker_deltas"]) if alice else ())
            monitors, bobs = (
                TagQueue(self.tags("alice") if alice and monitor else ()),
                TagQueue(self.tags("bob") if bob else ()),
            )
            seconds = min(len(self._alice_gnss), len(self._bob_gnss))
            for second in range(seconds):
                alice_gnss, bob_gnss = self._alice_gnss[second : second + 1], self._bob_gnss[second : second + 1]
                is_last = second == seconds - 1
                alice_pps, bob_pps = (None if is_last else int(row["pps_tick"][0]) for row in (alice_gnss, bob_gnss))
                records = Records(
                    markers.before(alice_pps).ticks,
                    monitors.before(alice_pps),
                    alice_gnss,
                    bobs.before(bob_pps),
                    bob_gnss,
                )
                yield records, min(second, self.duration_s)

    def stored_frames(self) -> tuple[Frame, ...] | None:
        if "analysis" not in self._file:
            return None
        with self._reporting_damage():
            columns = [self._file["analysis"][field.name][()] for field in fields(Frame)]
            plain = [column.tolist() if column.ndim == 1 else column for column in columns]
            return tuple(Frame(*row) for row in zip(*plain, strict=True))

    def explanation(self) -> Explanation | None:
        with suppress(KeyError):
            truth = self._file["truth"]
            return Explanation(int(truth.attrs["eve_known_bits"]), truth["errors_by_cause"][()])
        return None

    def _check_format(self) -> None:
        if str(self._file.attrs.get("format")) != FORMAT:
            raise InputError(f"{self.path}: this HDF5 file is not a qeyssat-twin run.")
        if (version := self._file.attrs["format_version"]) != FORMAT_VERSION:
            raise InputError(
                f"{self.path}: its format is version {version}, but this program reads {FORMAT_VERSION}. Upgrade it."
            )

    def _read_plan(self) -> Plan:
        file, link = self._file, self._file["link"]
        scenario = parse_scenario(file["scenario"].asstr()[()], f"{self.path}, scenario")
        logged = json.loads(file["changes"].asstr()[()])
        changes = tuple(
            Change(**item | {"time_s": float(item["time_s"]), "values": dict(item["values"])}) for item in logged
        )
        changes = tuple(change for change, _ in scenarios_after(scenario, changes))
        arrays = {name: link[name][()] for name in _TRACK_ARRAYS if name in link}
        if not all(np.isfinite(array).all() and len(array) == len(arrays["time_s"]) for array in arrays.values()):
            raise ValueError("the link's columns do not match")
        track = Track(
            kind=link.attrs["kind"],
            title=link.attrs["title"],
            assumes=tuple(link.attrs["assumes"].split()),
            notes=tuple(link.attrs["notes"].splitlines()),
            **arrays,
        )
        stored = file["alice/sequence"]
        table, rule = stored[()].astype(np.uint8), stored.attrs["rule"].astype(np.int64)
        # Kernels do not check bounds.
        if table.max(initial=0) >= STATE_COUNT or rule.shape != (4,) or stored.attrs["marker_interval"] < 1:
            raise ValueError("the state sequence is not valid")
        sequence = PulseSequence(table, rule, int(stored.attrs["marker_interval"]))
        ageing = None
        if stored_table := file.get("detector_table"):
            axes = {name: stored_table.attrs[name] for name in AXES}
            ageing = AgeingTable(stored_table.attrs["name"], axes, stored_table[()])
        trace = link["fading_trace"][()] if "fading_trace" in link else None
        return Plan(str(file.attrs["name"]), scenario, track, sequence, changes, ageing, trace)

    def _read_gnss(self, side: str) -> np.ndarray:
        rows = self._file[f"{side}/gnss"][()].astype(GNSS_RECORD)
        if not np.array_equal(rows["second"], np.arange(len(rows))):
            raise ValueError(f"{side}/gnss skips a second")
        return rows

    @contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (OSError, KeyError, ValueError, TypeError, AttributeError, RuntimeError) as error:
            raise InputError(
                f"{self.path}: the run file is damaged, cut short or still being written ({error})."
            ) from None
