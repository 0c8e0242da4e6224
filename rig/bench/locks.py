"""Two runs cannot share an instrument. The system drops a lock however its holder ends."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from drivers.errors import InstrumentError
from rig.home import lock_folder


class InstrumentBusy(InstrumentError):
    """Another run, or another screen, holds it."""


def same_port(address: str) -> str:
    """One spelling for each port, whichever link or case the bench file uses."""
    if address.startswith("/"):
        return str(Path(address).resolve())
    return address.upper().replace("TCPIP0::", "TCPIP::").replace("USB0::", "USB::").removeprefix("\\\\.\\")


@contextmanager
def holding(address: str, name: str) -> Iterator[None]:
    folder = lock_folder()
    folder.mkdir(parents=True, exist_ok=True)
    with suppress(OSError):
        folder.chmod(0o777)
    path = folder / f"{hashlib.sha256(same_port(address).encode()).hexdigest()[:24]}.lock"
    lock = FileLock(path, mode=0o666, thread_local=False)
    try:
        lock.acquire(timeout=0.5)
    except Timeout:
        raise InstrumentBusy(
            f"{name} is in use by another run. 'rig runs' shows which is running; 'rig stop' ends it."
        ) from None
    try:
        yield
    finally:
        lock.release()
