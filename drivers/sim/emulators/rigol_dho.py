"""Rigol DHO800: twelve bits, its own spelling of numbers, and a roll that starts by itself."""

from collections.abc import Mapping
from typing import ClassVar

from drivers.sim.emulators.rigol_ds1000z import FORMAT, DS1000ZEmulator, RigolQuirks
from drivers.sim.emulators.scope import Channel, Signal
from drivers.sim.world import World


class DHOEmulator(DS1000ZEmulator):
    screen_width = 10
    noise = 0.008
    longest_sweep = 500.0
    identities: ClassVar[dict[int, str]] = {
        4: "RIGOL TECHNOLOGIES,DHO804,DHO8A000000001,00.01.05",
        2: "RIGOL TECHNOLOGIES,DHO802,DHO8A000000002,00.01.05",
    }

    def __init__(
        self, world: World, inputs: Mapping[int, Signal], channels: int = 4, quirks: RigolQuirks | None = None
    ) -> None:
        super().__init__(world, inputs, channels, quirks or RigolQuirks(points_of_window=True))
        self.word_setting("TIMebase:ROLL", "1", "0")

    @property
    def depths(self) -> list[int]:
        return [1000, 10_000, 100_000, 1_000_000]

    @property
    def rolling(self) -> bool:
        return super().rolling or (self.words["TIMebase:ROLL"] == "1" and self.seconds >= 0.05)

    def offset_reach(self, channel: Channel) -> float:
        scale, reaches = channel.scale / channel.probe, ((0.065, 1), (0.26, 8), (2.65, 20))
        return channel.probe * next((reach for most, reach in reaches if scale <= most), 100)

    def spell(self, value: float) -> str:
        digits, power = f"{value + 0.0:.6E}".split("E")
        return f"{digits}E{int(power)}" if value else digits

    def spell_depth(self, depth: int) -> str:
        return f"{depth:.4E}"

    def scaling(self, channel: Channel) -> tuple[float, int, int]:
        if self.words[FORMAT] == "BYTE":
            return channel.scale / 7500 * 256, 128, 255
        return channel.scale / 7500, 32768, 65535
