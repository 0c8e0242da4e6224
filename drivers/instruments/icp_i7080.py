"""ICP DAS I-7080: two 32-bit counters, which go on counting whatever the computer does."""

from contextlib import suppress

from drivers.driver import Driver
from drivers.errors import BadReply, InstrumentError, NoReply
from drivers.protocols.dcon import Dcon
from drivers.transport.link import Link
from models.inputs import given
from models.quantity import Quantity

_COUNTING_TYPES = ("50", "52")
_INPUT_MODES = ("both TTL", "both isolated", "counter 1 isolated", "counter 0 isolated")
_GATES = ("active low", "active high", "off")


class I7080(Driver):
    """A part of fatigue-crank: the two counters of an ICP DAS I-7080.

    They are never cleared, so a fall means that it lost power.
    """

    def __init__(
        self,
        link: Link,
        module: int = given(2, "Address on the RS-485 bus", at_least=0, at_most=255),
        debounce: float = given("0.005 s", "Shortest pulse or gap that counts", at_least=2e-6, at_most=0.065),
        checksum: bool = given(False, "Whether the module is set to use checksums"),
    ) -> None:
        self.link = link
        self._dcon = Dcon(link, module, checksum)
        self._reads = [
            self._dcon.question(f"#{channel}", ">([0-9A-F]{8})", lambda match: int(match[1], 16))
            for channel in (0, 1)
        ]
        self._microseconds = round(debounce * 1e6)

    def connect(self) -> str:
        identity = self._dcon.identify("7080")
        # Twice, since one reply may be corrupt.
        if self._type() not in _COUNTING_TYPES and (found := self._type()) not in _COUNTING_TYPES:
            raise InstrumentError(
                f"{self.link.name}: the I-7080 is set to type {found}, so it does not count. "
                "Set type 50 with ICP DAS's DCON Utility."
            )
        return identity

    def readings(self) -> dict[str, Quantity]:
        return {f"count_{channel}": Quantity(self.count(channel)) for channel in (0, 1)}

    def settings(self) -> dict[str, str]:
        return {
            "debounce": f"a run sets it to ignore pulses shorter than {self._microseconds / 1000:g} ms",
            "gate": f"{self._mode('$A', _GATES)}; a run sets it off, so that every pulse counts",
            "inputs": self._mode("$B", _INPUT_MODES),
        }

    def start_counting(self) -> None:
        """Filter out bounce, and have both counters run, from 0 after a power cut. Keeps the counts."""
        dcon = self._dcon
        dcon.order(f"$0H{self._microseconds:05d}", f"$0L{self._microseconds:05d}", "$41")
        with suppress(NoReply):  # firmware without the command has no gate
            dcon.order("$A2")
        for channel in (0, 1):
            if dcon.read(f"@G{channel}", "[0-9A-F]{8}") != "00000000":
                dcon.order(f"@P{channel}00000000")
            with suppress(NoReply):  # not every firmware is known to have a maximum
                if dcon.read(f"$3{channel}", "[0-9A-F]{8}") != "FFFFFFFF":
                    dcon.order(f"$3{channel}FFFFFFFF")
            dcon.order(f"$5{channel}1")
            dcon.read(f"$5{channel}", "1")

    def count(self, channel: int = 0) -> int:
        """One wrong digit makes another count, so this is two equal readings, or else a median.

        Two of three readings can be wrong too, so most must be within one pulse of the median.
        """
        read = self._reads[channel]
        counts = [read(), read()]
        if counts[0] == counts[1]:
            return counts[0]
        for length in (3, 5, 7):
            counts += [read() for _ in range(length - len(counts))]
            median = sorted(counts)[length // 2]
            if sum(abs(count - median) <= 1 for count in counts) > length // 2:
                break
        return median

    def _mode(self, query: str, meanings: tuple[str, ...]) -> str:
        try:
            return meanings[int(self._dcon.read(query, f"[0-{len(meanings) - 1}]"))]
        except (NoReply, BadReply):
            return "not known"

    def _type(self) -> str:
        return self._dcon.read("$2", "[0-9A-F]{6}")[:2]
