"""Rigol DHO800 and DHO900 oscilloscopes: the DS1000Z's commands, with 12 bits and ten divisions."""

from drivers.common.scope import nearest_depth
from drivers.instruments.rigol_ds1000z import DS1000Z
from drivers.protocols.scpi import flag, number


class DHO(DS1000Z):
    """Rigol DHO800 or DHO900 oscilloscope. Over LAN: TCPIP::HOST::5555::SOCKET."""

    family = "a Rigol DHO800 or DHO900"
    models = r"DHO[89]\d\d.*"
    screen_width = 10
    encoding = ("WORD", "<u2")
    rails = (16, 65519)  # the first and last of 4,096 steps
    chunk = 100_000

    def _prepare(self) -> None:
        self._insist(":TIM:ROLL", "0", flag)  # or it rolls, untriggered, from 50 ms a division
        super()._prepare()

    def _set_depth(self, points: int) -> None:
        depth = nearest_depth((1000, 10_000, 100_000, 1_000_000), points)
        self._insist(":ACQ:MDEP", str(depth), lambda text: text == "AUTO" or number(text))

    def _holds_a_shot(self) -> bool:
        return True  # it has no query that tells
