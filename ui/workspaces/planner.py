"""The Passes page: choose an orbit, a station and a pass, and see its geometry and link budget."""

from collections.abc import Sequence
from datetime import UTC, datetime

from PySide6.QtCore import QDate, QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDateEdit,
    QHBoxLayout,
    QHeaderView,
    QInputDialog,
    QSizePolicy,
    QSpinBox,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from twin.link.track import Track
from twin.orbit.frames import DAY_S
from twin.workflows.pass_list import PassList, PlannedPass
from ui.plots.budget import BudgetPlot
from ui.plots.ground_track import GroundTrackPlot
from ui.plots.sky import SkyPlot
from ui.snapshot import Snapshot
from ui.theme import Theme
from ui.widgets.basics import Card, ElidedLabel, plain_label, push_button, wrapping_label
from ui.widgets.choosers import described
from ui.words.parameters import in_words
from ui.words.passes import PASS_COLUMNS, countdown_text, is_loaded, omissions_note

_ADVICE = "Double-click a pass to load it. Its key is an estimate until you run it."
_RISE_COLUMN = 1


class PassRow(QTreeWidgetItem):
    def __init__(self, planned: PlannedPass) -> None:
        super().__init__([column.text(planned) for column in PASS_COLUMNS])
        self.planned = planned
        for index in range(1, len(PASS_COLUMNS)):
            self.setTextAlignment(index, Qt.AlignmentFlag.AlignCenter)

    def mark(self, is_loaded: bool) -> None:
        font = self.font(0)
        font.setBold(is_loaded)
        for index in range(len(PASS_COLUMNS)):
            self.setFont(index, font)
        rise = PASS_COLUMNS[_RISE_COLUMN].text(self.planned)
        self.setText(_RISE_COLUMN, f"▶ {rise}" if is_loaded else rise)
        self.setToolTip(_RISE_COLUMN, "This pass is loaded" if is_loaded else "")

    def __lt__(self, other: QTreeWidgetItem) -> bool:
        assert isinstance(other, PassRow)
        order = PASS_COLUMNS[self.treeWidget().sortColumn()].order
        return (order(self.planned),) < (order(other.planned),)


class Planner(QWidget):
    """The list of passes, over pictures of the one that is loaded."""

    pass_chosen = Signal(object)
    """The values that load it."""
    station_chosen = Signal(str)
    mask_chosen = Signal(int)
    station_saved = Signal(str)
    design_requested = Signal()
    tle_pasted = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.dates_are_chosen = False
        self._station_name = ""
        self._track: Track | None = None
        self._mask_deg = 0
        self._rows: list[PassRow] = []
        self._list_notes: list[str] = []
        self.station = QComboBox()
        self.station.setAccessibleName("Station")
        self.station.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.station.setMinimumContentsLength(9)
        self.station.textActivated.connect(self.station_chosen)
        self.save_button = push_button(
            "Save…", "Keep the values in the Station settings as a station of your own", self._ask_name
        )
        self.design_button = push_button(
            "Design orbit", "Use a circular orbit, set in the Orbit settings", self.design_requested.emit
        )
        self.paste_button = push_button("Paste TLE…", "Use elements from the clipboard", self._ask_tle)
        self.first_day, self.last_day = self._day("First day (UTC)"), self._day("Last day (UTC)")
        self.mask_field = QSpinBox(minimum=0, maximum=89, suffix="°")
        self.mask_field.valueChanged.connect(self.mask_chosen)
        self.mask_field.setKeyboardTracking(False)
        described(self.mask_field, "Elevation mask, of the list and of the loaded pass")
        controls = QHBoxLayout()
        controls.setSpacing(4)
        for part in (
            "Station",
            self.station,
            self.save_button,
            "  From",
            self.first_day,
            "to",
            self.last_day,
            "above",
            self.mask_field,
        ):
            controls.addWidget(plain_label(part, "muted") if isinstance(part, str) else part)
        controls.addStretch()
        controls.addWidget(self.design_button)
        controls.addWidget(self.paste_button)

        self.list = QTreeWidget()
        self.list.setAccessibleName("Passes")
        self.list.setHeaderLabels([column.heading for column in PASS_COLUMNS])
        self.list.setRootIsDecorated(False)
        self.list.setUniformRowHeights(True)
        self.list.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.list.setMinimumHeight(6 * self.fontMetrics().height())
        self.list.setAlternatingRowColors(True)
        self.list.setSortingEnabled(True)
        self.list.sortByColumn(_RISE_COLUMN, Qt.SortOrder.AscendingOrder)
        self.list.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.list.header().setStretchLastSection(False)
        self.list.header().setDefaultAlignment(Qt.AlignmentFlag.AlignCenter)
        self.list.itemActivated.connect(lambda row: self.pass_chosen.emit(row.planned.values))
        self.hint = wrapping_label("muted")
        self.clock = plain_label(role="heading")
        self.countdown = ElidedLabel()
        self.key_only = QCheckBox("Only passes that give key")
        self.key_only.toggled.connect(self._mark_rows)
        now = QHBoxLayout()
        now.addWidget(self.clock)
        now.addWidget(self.countdown, 1)
        now.addWidget(self.key_only)
        card = Card()
        inside = QVBoxLayout(card)
        inside.setContentsMargins(8, 6, 8, 4)
        inside.setSpacing(4)
        inside.addLayout(controls)
        inside.addLayout(now)
        inside.addWidget(self.list, 1)
        inside.addWidget(self.hint)

        self.sky = SkyPlot()
        self.map = GroundTrackPlot()
        self.budget = BudgetPlot()
        self.plots = (self.sky, self.map, self.budget)
        pictures = QHBoxLayout()
        for plot, stretch in zip(self.plots, (3, 4, 6), strict=True):
            pictures.addWidget(plot, stretch)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(card, 4)
        layout.addLayout(pictures, 3)

    @property
    def dates_s(self) -> tuple[float | None, float | None]:
        """The start and end of the search. Until the operator picks dates, it starts today if the orbit allows."""
        first_s, last_s = (
            datetime(day.year(), day.month(), day.day(), tzinfo=UTC).timestamp()
            for day in (self.first_day.date(), self.last_day.date())
        )
        return (first_s, last_s + DAY_S) if self.dates_are_chosen else (None, None)

    def lists(self, track: Track) -> bool:
        return any(is_loaded(row.planned, track) for row in self._rows)

    def show_stations(self, names: Sequence[str]) -> None:
        self.station.clear()
        self.station.addItems(list(names))
        self._show_station_name()

    def show_passes(self, found: PassList | None, hint: str = "") -> None:
        self.list.clear()
        self._rows = [PassRow(each) for each in found.passes] if found else []
        self._list_notes = [*found.notes, "" if found.passes else "No passes."] if found else [hint]
        self.list.addTopLevelItems(self._rows)
        self.list.setColumnHidden(0, len({row.planned.satellite for row in self._rows}) < 2)
        self._mark_rows()
        self._scroll_to_loaded()
        if found and not self.dates_are_chosen:
            for field, moment in ((self.first_day, found.start), (self.last_day, found.end)):
                field.setDate(QDate(moment.year, moment.month, moment.day))
            self.dates_are_chosen = False

    def show_snapshot(self, snapshot: Snapshot) -> None:
        self._station_name = snapshot.scenario.station.name
        self._mask_deg = round(snapshot.scenario.orbit.min_elevation_deg)
        self._show_station_name()
        if snapshot.plan.track is not self._track:
            self._track = snapshot.plan.track
            self._mark_rows()
            self._scroll_to_loaded()
        for plot in self.plots:
            plot.show_snapshot(snapshot)

    def show_time(self, time_s: float) -> None:
        now = datetime.now(UTC)
        self.clock.setText(f"{now:%Y-%m-%d %H:%M:%S} UTC")
        self.countdown.setText(countdown_text([row.planned for row in self._rows if not row.isHidden()], now))
        if self.mask_field.value() != self._mask_deg:  # Also after a change that was refused or called off.
            with QSignalBlocker(self.mask_field):
                self.mask_field.setValue(self._mask_deg)
        for plot in self.plots:
            plot.show_time(time_s)

    def _mark_rows(self) -> None:
        track = self._track
        for row in self._rows:
            is_on_show = track is not None and is_loaded(row.planned, track)
            row.mark(is_on_show)
            row.setHidden(self.key_only.isChecked() and not row.planned.estimated_key_bits and not is_on_show)
        notes = list(track.notes) if track else []
        # The list's first note says again how the file was read.
        is_explained = any(note.startswith("Read ") for note in notes)
        notes += [note for note in self._list_notes if not (is_explained and note.startswith("Read "))]
        if shown := [row.planned for row in self._rows if not row.isHidden()]:
            notes.append(f"{_ADVICE} {omissions_note(shown)}")
        self.hint.setText(in_words("\n".join(filter(None, dict.fromkeys(notes)))))

    def _scroll_to_loaded(self) -> None:
        for row in self._rows:
            if self._track is not None and is_loaded(row.planned, self._track):
                self.list.scrollToItem(row)

    def apply_theme(self, theme: Theme) -> None:
        for plot in self.plots:
            plot.apply_theme(theme)

    def _show_station_name(self) -> None:
        if not self.station.view().isVisible():
            self.station.setPlaceholderText(self._station_name)
            self.station.setCurrentIndex(self.station.findText(self._station_name))

    def _day(self, name: str) -> QDateEdit:
        field = QDateEdit()
        field.setDisplayFormat("yyyy-MM-dd")
        field.setCalendarPopup(True)
        field.setKeyboardTracking(False)
        field.setDateRange(QDate(1957, 1, 1), QDate(2056, 12, 31))
        field.setAccessibleName(name)
        field.setToolTip(name)
        field.dateChanged.connect(self._note_dates_chosen)
        return field

    def _note_dates_chosen(self) -> None:
        self.dates_are_chosen = True

    def _ask_name(self) -> None:
        name, accepted = QInputDialog.getText(self, "Save station", "Name", text=self._station_name)
        if accepted:
            self.station_saved.emit(name)

    def _ask_tle(self) -> None:
        # The prompt sets the dialog's width, and is as long as a line of elements.
        prompt = "Paste the two or three lines of one satellite's elements here, or a whole catalogue of them."
        text, accepted = QInputDialog.getMultiLineText(self, "Paste TLE", prompt)
        if accepted and text.strip():
            self.tle_pasted.emit(text)
