"""Mark-10 Series 5: settings answer nothing, and anything wrong answers with a star and a number."""

import math
from collections.abc import Callable

from drivers.sim.wire import LineEmulator
from drivers.sim.world import World

# Command: suffix, newtons in one, and full scale for each lbF of the model's name.
_UNITS = {
    "LB": ("lbF", 4.4482216, 1),
    "OZ": ("ozF", 0.27801385, 16),
    "KG": ("kgF", 9.80665, 0.5),
    "G": ("gF", 0.00980665, 500),
    "N": ("N", 1.0, 5),
    "MN": ("mN", 0.001, 5000),
    "KN": ("kN", 1000.0, 0.005),
}


class Mark10Emulator(LineEmulator):
    byte_time = 10 / 115200

    def __init__(
        self,
        world: World,
        force: Callable[[], float],
        pounds: int = 50,
        *,
        noise: float = 0.0,
        unit: str = "LB",
        polarity: str = "",
        knows_names: bool = True,
        overload_text: str = "",
        knows_polarity: bool = True,
    ) -> None:
        """`force` is in N, compression positive. `pounds` is the capacity, of which it resolves 1/5000.

        `polarity` is "IPOL1" (inverted) or "OPOL1" (no sign). `overload_text` replaces a number in overload.
        """
        self.unit = unit  # the key on the gauge changes it too
        self.in_menu = False
        self.held_peak: float | None = None  # on the display, in a peak mode
        self.filters = {"FLTC": 3, "FLTP": 1}
        self._knows_polarity = knows_polarity
        self._force, self.pounds, self.noise = force, pounds, noise
        self._polarity, self._knows_names, self._overload_text = polarity, knows_names, overload_text
        self._random = world.random("mark-10 noise")
        self._format, self._tare = "NUM", 0.0

    def power_cycle(self) -> None:
        self._tare = 0.0

    def answer(self, line: str) -> bytes:
        reply = None if self.in_menu else self._obey(line.lstrip("\n"))
        return b"" if reply is None else f"{reply}\r\n".encode()

    def _obey(self, command: str) -> str | None:
        names = {"RN": "Series 5", "RM": f"M5-{self.pounds}", "RV": "V1.00", "RS": "3500123"}
        if command in ("?", "?C"):
            is_held = command == "?" and self.held_peak is not None
            return self._reading(self.held_peak or 0.0 if is_held else self._force())
        if command in names and self._knows_names:
            return names[command]
        if command == "LIST" and self._knows_names:
            mode = "CUR" if self.held_peak is None else "PC"
            filters = ";".join(f"{name}{power}" for name, power in self.filters.items())
            settings = f"V1.00;{self.unit};{mode};{filters};AOUT00;AOFF0;{self._format};{self._polarity}"
            return f"{settings.rstrip(';')};MIT;POL;B1"
        return self._set(command)

    def _set(self, command: str) -> str | None:
        if command in _UNITS:
            self.unit = command
        elif command in ("FULL", "NUM"):
            self._format = command
        elif command in ("IPOL0", "OPOL0") and self._knows_polarity:
            self._polarity = "" if self._polarity[:4] == command[:4] else self._polarity
        elif command == "Z":
            self._tare = self._force()
        elif command not in ("CLR", "CUR", "AOUT0", "AOFF0"):
            return "*10"
        return None

    def _reading(self, force: float) -> str:
        suffix, newtons, per_pound = _UNITS[self.unit]
        load, full_scale = force + self._random.normal(0, self.noise), self.pounds * per_pound
        if abs(load) > 1.1 * full_scale * newtons and self._overload_text:
            return self._overload_text
        step = full_scale / 5000
        shown = round((load - self._tare) / newtons / step) * step
        shown = {"IPOL1": -shown, "OPOL1": abs(shown)}.get(self._polarity, shown)
        number = f"{shown + 0.0:.{max(0, -math.floor(math.log10(step) + 1e-9))}f}"
        return f"{number} {suffix}" if self._format == "FULL" else number
