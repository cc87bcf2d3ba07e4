"""Whether Qt can start. When it cannot, it aborts the process, and often blames the wrong library."""

import ctypes
import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path

from twin.errors import InputError

# Each library with its package on Debian and Ubuntu, and on Fedora.
_ALWAYS = {
    "libEGL.so.1": ("libegl1", "libglvnd-egl"),
    "libGL.so.1": ("libgl1", "libglvnd-glx"),
    "libX11.so.6": ("libx11-6", "libX11"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs"),
}
_FOR_X11 = {
    "libxcb.so.1": ("libxcb1", "libxcb"),
    "libX11-xcb.so.1": ("libx11-xcb1", "libX11-xcb"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
    "libxcb-util.so.1": ("libxcb-util1", "xcb-util"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
    "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb"),
    "libxcb-render.so.0": ("libxcb-render0", "libxcb"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
    "libxcb-shm.so.0": ("libxcb-shm0", "libxcb"),
    "libxcb-sync.so.1": ("libxcb-sync1", "libxcb"),
    "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb"),
    "libxcb-xkb.so.1": ("libxcb-xkb1", "libxcb"),
}
_FOR_WAYLAND = {
    "libwayland-client.so.0": ("libwayland-client0", "libwayland-client"),
    "libwayland-cursor.so.0": ("libwayland-cursor0", "libwayland-cursor"),
}
_NO_DISPLAY = (
    "Start it from a desktop session or through `ssh -X`; or install xvfb and start it with `xvfb-run`. "
    "The other commands, such as `qeyssat-twin run`, need no display."
)


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def _x_server_answers() -> bool:
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    failed = xcb.xcb_connection_has_error(connection)
    xcb.xcb_disconnect(connection)
    return not failed


def _wayland_socket(environment: Mapping[str, str]) -> Path:
    return Path(environment.get("XDG_RUNTIME_DIR", ""), environment["WAYLAND_DISPLAY"])


def _platform(environment: Mapping[str, str]) -> str:
    chosen = environment.get("QT_QPA_PLATFORM", "").split(";")[0].split(":")[0]
    return chosen or ("wayland" if environment.get("WAYLAND_DISPLAY") else "xcb")


def require_qt() -> None:
    """For drawing, which needs no display."""
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    if problem := qt_problem():
        raise InputError(problem)


def qt_problem(environment: Mapping[str, str] = os.environ, loads: Callable[[str], bool] = _loads) -> str | None:
    """What stands in the way of a window and what to do about it, or None."""
    if sys.platform != "linux":
        return None
    platform = _platform(environment)
    needed = _ALWAYS | {"xcb": _FOR_X11, "wayland": _FOR_WAYLAND}.get(platform, {})
    problems = []
    if missing := [library for library in needed if not loads(library)]:
        debian, fedora = (" ".join(dict.fromkeys(needed[library][column] for library in missing)) for column in (0, 1))
        problems.append(
            f"Qt needs system libraries that are missing ({', '.join(missing)}). Install them with\n"
            f"  Debian, Ubuntu:  sudo apt-get install {debian}\n"
            f"  Fedora:          sudo dnf install {fedora}"
        )
    variable = {"xcb": "DISPLAY", "wayland": "WAYLAND_DISPLAY"}.get(platform)
    if variable and not environment.get(variable):
        problems.append(f"There is no display to open the window on. {_NO_DISPLAY}")
    elif platform == "xcb" and not missing and not _x_server_answers():
        problems.append(f"The display {environment['DISPLAY']} does not answer. {_NO_DISPLAY}")
    elif platform == "wayland" and not environment.get("DISPLAY") and not _wayland_socket(environment).exists():
        problems.append(f"The display {environment['WAYLAND_DISPLAY']} does not exist. {_NO_DISPLAY}")
    return "\n".join(problems) or None
