"""Where the program keeps what belongs to no run. RIG_HOME moves all of it."""

import os
import sys
import tempfile
from pathlib import Path


def settings_folder() -> Path:
    if home := os.environ.get("RIG_HOME"):
        return Path(home)
    base = os.environ.get("APPDATA" if sys.platform == "win32" else "XDG_CONFIG_HOME")
    return (Path(base) if base else Path.home() / ".config") / "mechrig"


def lock_folder() -> Path:
    """The same for every user of the computer, since they share its instruments."""
    if home := os.environ.get("RIG_HOME"):
        return Path(home) / "locks"
    shared = os.environ.get("PROGRAMDATA", tempfile.gettempdir()) if sys.platform == "win32" else "/tmp"
    return Path(shared) / "mechrig-locks"
