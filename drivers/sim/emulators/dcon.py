"""What ICP DAS modules share: addressing, the checksum, and silence for anything malformed."""

from drivers.sim.wire import LineEmulator


class DconEmulator(LineEmulator):
    model = ""
    type_code = ""

    def __init__(self, module: int, checksum: bool) -> None:
        self.address = f"{module:02X}"
        self.accepted, self.refused = f"!{self.address}", f"?{self.address}"
        self._checksum = checksum

    def answer(self, line: str) -> bytes:
        if self._checksum:
            if _checksum(line[:-2]) != line[-2:]:
                return b""
            line = line[:-2]
        if line == "~**":
            self.host_is_alive()
        if line[1:3] != self.address:
            return b""
        if (reply := self.obey(line[0] + line[3:])) is None:
            return b""
        return f"{reply}{_checksum(reply) if self._checksum else ''}\r".encode()

    def obey(self, command: str) -> str | None:
        """The reply to a command whose address has been taken out; None for silence."""
        configuration = f"{self.type_code}06{'40' if self._checksum else '00'}"
        facts = {"$M": self.model, "$F": "A2.0", "$2": configuration}
        return self.accepted + facts[command] if command in facts else None

    def host_is_alive(self) -> None:
        """The broadcast that feeds watchdogs."""


def _checksum(text: str) -> str:
    return f"{sum(map(ord, text)) % 256:02X}"
