"""Small pieces that several parts of the window share."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QToolButton, QWidget


def plain_label(text: str = "", role: str = "") -> QLabel:
    """Qt would otherwise render anything that looks like HTML, such as a satellite named <b>."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setObjectName(role)
    return label


def tool_button(text: str, tip: str = "") -> QToolButton:
    button = QToolButton()
    button.setText(text)
    button.setToolTip(tip)
    return button


def set_tone(widget: QWidget, tone: str) -> None:
    """good, bad or nothing. The theme's style sheet turns it into a colour."""
    if widget.property("tone") != tone:
        widget.setProperty("tone", tone)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def percent(fraction: float | None, digits: int = 2) -> str:
    return "–" if fraction is None else f"{100 * fraction:.{digits}f} %"


class Card(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")


class Banner(QFrame):
    """Errors and notes, shown without a dialog so that a run is never interrupted."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self._label = plain_label()
        self._label.setWordWrap(True)
        self._label.setMinimumWidth(100)  # A long path must not widen the window.
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        dismiss = tool_button("Dismiss")
        dismiss.clicked.connect(self.clear)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(10, 4, 4, 4)
        layout.addWidget(self._label, 1)
        layout.addWidget(dismiss)
        self.hide()

    @property
    def text(self) -> str:
        return self._label.text()

    @property
    def shows_error(self) -> bool:
        return bool(self.text) and self.property("tone") == "bad"

    def show_error(self, text: str) -> None:
        self._show(text, "bad")

    def show_note(self, text: str) -> None:
        self._show(text, "")

    def clear(self) -> None:
        self._show("", "")

    def _show(self, text: str, tone: str) -> None:
        self._label.setText(text)
        set_tone(self, tone)
        self.setVisible(bool(text))
