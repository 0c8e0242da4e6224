"""Where the program keeps what belongs to no run. RIG_HOME moves all of it."""

import os
import sys
from pathlib import Path


def settings_folder() -> Path:
    if home := os.environ.get("RIG_HOME"):
        return Path(home)
    base = os.environ.get("APPDATA" if sys.platform == "win32" else "XDG_CONFIG_HOME")
    return (Path(base) if base else Path.home() / ".config") / "mechrig"
