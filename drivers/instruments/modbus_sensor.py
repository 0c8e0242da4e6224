"""Any instrument that keeps a reading in Modbus RTU registers."""

import math
import struct
from typing import Literal

from drivers.common.scaling import CalibratedSensor, Calibration, SecondLook
from drivers.errors import BadReply
from drivers.protocols.modbus import READ_HOLDING, READ_INPUT, Modbus
from drivers.transport.link import Link
from models.errors import InputError
from models.inputs import given

_LAYOUTS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}


class ModbusSensor(CalibratedSensor):
    """A sensor that the bench file describes by a Modbus RTU register."""

    def __init__(
        self,
        link: Link,
        calibration: Calibration,
        register: int = given(help="Its wire address: a manual's 40001 is 0", at_least=0, at_most=0xFFFF),
        module: int = given(1, "Address on the RS-485 bus", at_least=1, at_most=247),
        table: Literal["holding", "input"] = given("holding", "Read by function 03, or by 04"),
        format: Literal["int16", "uint16", "int32", "uint32", "float32"] = given("int16", "What it holds"),
        low_word_first: bool = given(False, "Whether a 32-bit value starts with its low word"),
        timeout: float = given("0.5 s", "The longest that a reply may take", above=0, at_most=60),
    ) -> None:
        super().__init__(link.name, calibration)
        if calibration.jump is None:
            self.second_look = SecondLook(math.inf)  # the CRC vouches for each reply
        self.link = link
        self._modbus = Modbus(link, module, timeout)
        self._layout = _LAYOUTS[format]
        count = struct.calcsize(self._layout) // 2
        self._request = (register, count, READ_HOLDING if table == "holding" else READ_INPUT)
        if register + count > 0x10000:
            raise InputError(
                f"A {format} takes two registers, and {register} is the last. Correct 'register'."
            )
        self._word_order = -1 if low_word_first else 1
        self._identity = f"Modbus unit {module}, {table} register {register}"

    def connect(self) -> str:
        self._modbus.read(*self._request)  # Modbus has no identification that every unit answers
        return self._identity

    def read_raw(self) -> float:
        words = self._modbus.read(*self._request)[:: self._word_order]
        value = float(struct.unpack(self._layout, b"".join(word.to_bytes(2) for word in words))[0])
        if not math.isfinite(value):
            raise BadReply(f"{self.name} holds {value}. Check the sensor, 'format' and 'low_word_first'.")
        return value
