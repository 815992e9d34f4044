"""A scheduler that someone else started."""

from collections.abc import Iterator
from contextlib import contextmanager

from distributed import Client
from distributed.comm import get_address_host_port

from blochsweep.errors import CaseError, ClusterError

CONNECT_SECONDS = 5


@contextmanager
def remote_client(address: str) -> Iterator[Client]:
    """A client of the scheduler at `address`. TLS keys come from Dask's configuration."""
    _check_address(address)
    try:
        # A client keeps its timeout for life, and a busy scheduler needs a longer one than this first call.
        Client(address, timeout=CONNECT_SECONDS, set_as_default=False).close()
        client = Client(address)
    except (OSError, RuntimeError, TypeError) as error:  # Dask raises the last two for missing TLS settings
        raise ClusterError(
            f"cannot join a Dask scheduler at {address}: {error.__cause__ or error}. Check that it runs there. "
            "If it uses TLS, write tls://HOST:PORT and name the keys under distributed.comm.tls in Dask's configuration"
        ) from error
    with client:
        yield client


def _check_address(address: str) -> None:
    try:
        host, port = get_address_host_port(address, strict=False)
    except (ValueError, TypeError, NotImplementedError):
        host, port = "", 0
    if not host or not 0 < port < 65536:
        raise CaseError(f"scheduler = {address!r} is not an address: write tcp://HOST:PORT or tls://HOST:PORT")
