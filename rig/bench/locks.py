"""Two runs cannot share an instrument. The system drops a lock however its holder ends."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from drivers.errors import InstrumentError
from logs.live import shared_path


class InstrumentBusy(InstrumentError):
    """Another run, or another screen, holds it."""


def same_port(address: str) -> str:
    """One spelling for each port, whichever link or case the bench file uses."""
    if address.startswith("/"):
        return str(Path(address).resolve())
    return address.upper().replace("TCPIP0::", "TCPIP::").replace("USB0::", "USB::").removeprefix("\\\\.\\")


@contextmanager
def holding(address: str, name: str) -> Iterator[None]:
    with ExitStack() as held:
        try:
            held.enter_context(_lock(address, ".lock", timeout=0.5))
            with standing_by(address):  # a dead run's watchdog process may be making it safe just now
                pass
        except Timeout:
            raise InstrumentBusy(
                f"{name} is in use by another run. 'rig runs' shows which is running; 'rig stop' ends it."
            ) from None
        yield


def standing_by(address: str) -> BaseFileLock:
    """The lock of a watchdog process, which outlasts its run's."""
    return _lock(address, ".watchdog.lock", timeout=30)


def _lock(address: str, suffix: str, timeout: float) -> BaseFileLock:
    return FileLock(shared_path(same_port(address), suffix), timeout, mode=0o666, thread_local=False)
