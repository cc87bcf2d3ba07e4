"""What the window remembers between starts. None of it affects a result."""

import itertools
import re
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings

from twin.errors import InputError
from twin.formats.files import reason
from twin.stations import user_folders
from ui.main_window import LAYOUT_VERSION, MainWindow

FORMAT_VERSION = 1
_MAX_RECENT = 10


class Settings:
    def __init__(self, folder: Path | None = None) -> None:
        """With a folder, both the settings and the recordings go there instead of to the user's own places."""
        config, data = (folder, folder) if folder else user_folders()
        self.unsaved_folder = data / "unsaved"
        self._store = QSettings(str(config / "settings.ini"), QSettings.Format.IniFormat)
        self.recordings_folder = Path(str(self._store.value("recordings_folder", data / "runs")))
        recent = self._store.value("recent") or []
        self.recent = [str(path) for path in (recent if isinstance(recent, list) else [recent])]

    def add_recent(self, path: Path) -> None:
        name = str(path.absolute())
        self.recent = [name, *(other for other in self.recent if other != name)][:_MAX_RECENT]

    def new_recording_path(self, name: str, suffix: str = "h5") -> Path:
        try:
            self.recordings_folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{self.recordings_folder}: cannot record here: {reason(error)}. "
                "In the Run menu, choose another folder or switch recording off."
            ) from None
        stem = f"{datetime.now():%Y-%m-%d_%H%M%S}_" + re.sub(r"\W+", "-", name)[:60]
        names = (f"{stem}{f'_{count}' * (count > 1)}.{suffix}" for count in itertools.count(1))
        return next(path for path in map(self.recordings_folder.joinpath, names) if not path.exists())

    def restore(self, window: MainWindow) -> None:
        geometry, layout = self._store.value("geometry"), self._store.value("layout")
        if isinstance(geometry, QByteArray) and isinstance(layout, QByteArray):
            window.restoreGeometry(geometry)
            window.restoreState(layout, LAYOUT_VERSION)
        window.dark.setChecked(self._store.value("theme") != "light")
        window.menus.record.setChecked(str(self._store.value("record")).lower() != "false")

    def save(self, window: MainWindow) -> None:
        window.present.setChecked(False)
        values = {
            "format_version": FORMAT_VERSION,
            "geometry": window.saveGeometry(),
            "layout": window.saveState(LAYOUT_VERSION),
            "theme": "dark" if window.dark.isChecked() else "light",
            "record": window.menus.record.isChecked(),
            "recordings_folder": str(self.recordings_folder),
            "recent": self.recent or "",
        }
        for key, value in values.items():
            self._store.setValue(key, value)
        self._store.sync()
