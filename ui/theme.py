"""Light and dark colours. Detector colours are from the colour-blind-safe Okabe-Ito set, and the same in both."""

from dataclasses import dataclass

from PySide6.QtGui import QColor, QFont, QPalette
from PySide6.QtWidgets import QApplication

DETECTOR_COLOURS = {"H": "#2f8fd0", "V": "#d55e00", "D": "#009e73", "A": "#cc79a7"}


@dataclass(frozen=True)
class Theme:
    """The colours of the window and its plots."""

    window: str
    surface: str
    field: str
    border: str
    text: str
    muted: str
    accent: str
    qber: str
    good: str
    bad: str

    @property
    def font(self) -> QFont:
        return QApplication.font()

    def palette(self) -> QPalette:
        palette = QPalette(QColor(self.surface), QColor(self.window))
        role = QPalette.ColorRole
        colours = {
            self.text: (role.WindowText, role.Text, role.ButtonText, role.ToolTipText),
            self.field: (role.Base,),
            self.surface: (role.AlternateBase, role.ToolTipBase),
            self.muted: (role.PlaceholderText,),
            self.accent: (role.Highlight, role.Accent, role.Link),
            self.window: (role.HighlightedText,),
        }
        for colour, roles in colours.items():
            for each in roles:
                palette.setColor(each, QColor(colour))
        for each in (role.WindowText, role.Text, role.ButtonText, role.PlaceholderText):
            palette.setColor(QPalette.ColorGroup.Disabled, each, translucent(self.muted, 190))
        palette.setColor(QPalette.ColorGroup.Disabled, role.Base, QColor(self.window))
        return palette

    def style_sheet(self) -> str:
        size_pt = self.font.pointSizeF()
        return f"""
            #console QLabel#figure {{ font-size: {1.8 * size_pt}pt; font-weight: bold; }}
            QWidget[tone="changed"] {{ color: {self.accent}; font-weight: bold; }}
            QToolButton#lamp {{ border: none; border-radius: 3px; padding: 1px 8px; color: {self.muted}; }}
            QToolButton#lamp[tone="warn"] {{ background: {self.qber}; color: {self.window}; font-weight: bold; }}
            QToolButton#lamp[tone="bad"] {{ background: {self.bad}; color: {self.window}; font-weight: bold; }}
            QFrame#card {{ background: {self.surface}; border: 1px solid {self.border}; border-radius: 6px; }}
            QLabel#muted {{ color: {self.muted}; }}
            QLabel#heading {{ font-weight: bold; }}
            QLabel[tone="good"] {{ color: {self.good}; }}
            QLabel[tone="bad"] {{ color: {self.bad}; }}
            QFrame#banner {{ background: {self.surface}; border: 1px solid {self.accent}; border-left-width: 5px; }}
            #console QLabel[tone="alarming"] {{ background: {self.bad}; color: {self.window}; font-weight: bold; }}
            QLabel[tone="note"] {{ color: {self.accent}; }}
            QLabel[tone="warn"] {{ color: {self.qber}; }}
            QToolButton#flat {{ border: none; padding: 1px 6px; color: {self.muted}; }}
            QToolButton#flat:hover, QToolButton#flat:focus, QToolButton#group:focus {{ color: {self.accent}; }}
            QToolButton#group {{ border: none; padding: 3px 2px; font-weight: bold; }}
            QFrame#card QTreeView#list {{ background: {self.surface}; }}
            QComboBox#compact {{ background: {self.field}; border: 1px solid {self.border}; padding: 2px 0 2px 2px; }}
            QComboBox#compact:focus {{ border-color: {self.accent}; }}
            QComboBox#compact::drop-down {{ border: none; width: 0; }}
            QComboBox#compact QAbstractItemView {{ min-width: 5em; }}
            QScrollBar {{ background: transparent; }}
            QScrollBar:vertical {{ width: 10px; }}
            QScrollBar:horizontal {{ height: 10px; }}
            QScrollBar::handle {{ background: {self.border}; border-radius: 5px; min-width: 10px; min-height: 10px; }}
            QScrollBar::handle:hover {{ background: {self.muted}; }}
            QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
            QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
            QProgressBar {{ background: {self.field}; border: 1px solid {self.border}; text-align: center; }}
            QProgressBar::chunk {{ background: {translucent(self.accent, 90).name(QColor.NameFormat.HexArgb)}; }}
            QProgressBar {{ selection-color: {self.text}; }}
            QStatusBar::item {{ border: none; }}
            QToolBar {{ border: none; spacing: 2px; padding: 2px 6px; }}
            QToolButton#workspace {{ border: none; border-bottom: 3px solid transparent; padding: 6px 12px 3px; }}
            QToolButton#workspace:hover {{ border-color: {self.border}; }}
            QToolButton#workspace:checked {{ border-color: {self.accent}; }}
            QTabBar::tab {{ padding: 4px 6px; color: {self.muted}; border-bottom: 3px solid transparent; }}
            QTabBar::tab:selected {{ color: {self.text}; border-color: {self.accent}; }}
            QTreeView::item {{ padding: 2px 3px; }}
            QTreeView#list::item {{ padding: 1px 3px; }}
            QToolTip {{ color: {self.text}; background: {self.surface}; border: 1px solid {self.border}; }}
        """


def translucent(colour: str, alpha: int) -> QColor:
    faded = QColor(colour)
    faded.setAlpha(alpha)
    return faded


THEMES = {
    "dark": Theme(
        window="#161a21", surface="#1f252f", field="#2a323f", border="#323b4a", text="#e6e9ef", muted="#98a2b3",
        accent="#b4a3ff", qber="#f0b429", good="#5fd0a0", bad="#ff7a70",
    ),
    "light": Theme(
        window="#eef0f4", surface="#ffffff", field="#fefefe", border="#d0d5dd", text="#1a202b", muted="#5a6474",
        accent="#5b3fc4", qber="#a86a00", good="#087a52", bad="#c62828",
    ),
}  # fmt: skip
