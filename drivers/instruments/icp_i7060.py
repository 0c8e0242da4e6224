"""ICP DAS I-7060: four relays and four isolated inputs."""

import math
import re
from typing import NamedTuple

from drivers.driver import Driver
from drivers.errors import InstrumentError, SafetyFault
from drivers.protocols.dcon import Dcon
from drivers.transport.link import Link
from models.errors import InputError
from models.inputs import given
from models.quantity import Quantity

_ENERGISED = [tuple(bool(bits >> place & 1) for place in range(4)) for bits in range(16)]


class Contacts(NamedTuple):
    """Bit 0 is RL1 and IN1. A set bit is an energised relay or input."""

    relays: int
    inputs: int


class I7060(Driver):
    """One relay or one input of an ICP DAS I-7060. A relay is on only under the module's own watchdog."""

    def __init__(
        self,
        link: Link,
        module: int = given(1, "Address on the RS-485 bus", at_least=0, at_most=255),
        relay: int | None = given(None, "The relay to switch, 1 to 4", at_least=1, at_most=4),
        input: int | None = given(None, "The input to read, 1 to 4", at_least=1, at_most=4),
        watchdog: float = given("2 s", "Silence after which the relays open", at_least=1.5, at_most=25.5),
        checksum: bool = given(False, "Whether the module is set to use checksums"),
        energised_reads: int = given(0, "What an energised input reads: 0 or 1", at_least=0, at_most=1),
        inputs_first: bool = given(False, "Whether the input byte comes before the relay byte"),
    ) -> None:
        if (relay is None) == (input is None):
            raise InputError("Give either relay or input, a number from 1 to 4.")
        self.link = link
        self.active = False
        self.watchdog: float | None = None
        self._dcon = Dcon(link, module, checksum)
        self.relay, self._input = relay, input
        self._tenths = math.ceil(watchdog * 10 - 1e-9)
        self._input_flip = 0 if energised_reads else 0xF
        self._inputs_first = inputs_first
        self._is_watched = False  # by the caller of `read_contacts`, so that `keep_alive` need not ask too
        self._ask_contacts = self._dcon.question("@", r">0([0-9A-F])0([0-9A-F])", self._contacts_in)

    def connect(self) -> str:
        return self._dcon.identify("7060")

    def readings(self) -> dict[str, Quantity]:
        return {"on": Quantity(self.is_on())}

    def settings(self) -> dict[str, str]:
        if self._input:
            return {"polarity": self.polarity}
        tripped = int(self._dcon.read("~0", "[0-9A-F]{2}"), 16) & 4
        note = "; it has tripped, which the next run clears" if tripped else ""
        return {
            "watchdog": f"a run arms it to open the relays after {self._tenths / 10:g} s of silence{note}"
        }

    @property
    def polarity(self) -> str:
        return f"an energised input reads {int(not self._input_flip)}, and counts as on"

    def contacts(self) -> Contacts:
        return self._ask_contacts()

    def read_contacts(self) -> tuple[bool, tuple[bool, ...]]:
        self._is_watched = True
        contacts = self._ask_contacts()
        return self._is_on(contacts), _ENERGISED[contacts.inputs]

    def is_on(self) -> bool:
        return self._is_on(self.contacts())

    def set(self, on: bool) -> None:
        if self.relay is None:
            raise InputError(f"{self.link.name} is set up as an input. Give it a relay in the bench file.")
        if not on:
            self.make_safe()
            self.confirm_safe()
            return
        if self.watchdog is None:
            self.arm_watchdog()
        self.active = True
        if not any(self.switch_relay(True) and self.is_on() for _ in range(2)):  # a reply may be corrupt
            raise InstrumentError(
                f"{self.link.name}: relay {self.relay} did not close. If it clicked, change inputs_first."
            )

    def switch_relay(self, on: bool) -> bool:
        """False if the module ignored it, as it does once its watchdog has tripped."""
        assert self.relay is not None
        return self._dcon.ask(f"#1{self.relay - 1}0{on:d}", "[>!]", urgent=not on)[0] == ">"

    def arm_watchdog(self) -> None:
        """Clear an old trip, see that a trip or a power-up leaves the relays open, arm, and read it back."""
        dcon = self._dcon
        dcon.order("~1")
        for which in "SP":
            if dcon.read(f"~4{which}", "[0-9A-F]{4}") != "0000":  # spares the EEPROM
                dcon.ask("@0", ">")
                dcon.order(f"~5{which}")
                dcon.read(f"~4{which}", "0000")
        dcon.order(f"~31{self._tenths:02X}")
        dcon.read("~2", f"1?{self._tenths:02X}")  # the oldest firmware omits the 1
        self.watchdog = self._tenths / 10
        dcon.feed_watchdogs()

    def keep_alive(self) -> None:
        if self.watchdog is None:
            return
        self._dcon.feed_watchdogs()
        # Twice, since one reply may be corrupt.
        if self.active and not self._is_watched and not self.is_on() and not self.is_on():
            raise SafetyFault(
                f"{self.link.name}: relay {self.relay} has opened by itself. Check the module's power."
            )

    def make_safe(self) -> None:
        if self.relay is not None:
            self.switch_relay(False)

    def confirm_safe(self) -> None:
        if self.relay is None:
            return
        contacts = self.contacts()
        if contacts.relays or (contacts := self.contacts()).relays:  # a corrupt reply must not hide it
            self.make_safe()
            if self._is_on(contacts := self.contacts()):
                raise InstrumentError(f"{self.link.name}: relay {self.relay} is still closed. Cut its power.")
        self.active = False
        self.watchdog = None
        if not contacts.relays:  # another relay of this module may still need the watchdog
            self._dcon.order(f"~30{self._tenths:02X}", "~1")

    def _contacts_in(self, match: re.Match[str]) -> Contacts:
        relays, inputs = (match[2], match[1]) if self._inputs_first else (match[1], match[2])
        return Contacts(int(relays, 16), int(inputs, 16) ^ self._input_flip)

    def _is_on(self, contacts: Contacts) -> bool:
        bits = contacts.relays if self.relay else contacts.inputs
        return bool(bits >> ((self.relay or self._input or 1) - 1) & 1)
