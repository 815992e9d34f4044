"""A scheduler that someone else started."""

import asyncio
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from distributed import Client, Security
from distributed.comm import connect, get_address_host_port

from blochsweep.errors import CaseError, ClusterError

CONNECT_SECONDS = 5


@contextmanager
def remote_client(address: str) -> Iterator[Client]:
    """A client of the scheduler at `address`. TLS keys come from Dask's configuration."""
    _check_address(address)
    try:
        with ThreadPoolExecutor(1) as thread:  # in a notebook, this thread already runs an event loop
            thread.submit(asyncio.run, _greet(address)).result()
        client = Client(address)
    except (OSError, RuntimeError, TypeError) as error:  # Dask raises the last two for missing TLS settings
        cause = str(error.__cause__ or error) or f"no answer in {CONNECT_SECONDS} s"
        raise ClusterError(
            f"cannot join a Dask scheduler at {address}: {cause}. Check that it runs there. If it uses TLS, "
            "write tls://HOST:PORT and name the keys under distributed.comm.tls in Dask's configuration"
        ) from error
    with client:
        yield client


async def _greet(address: str) -> None:
    """Client's own timeout does not cover the handshake, so it waits for ever on a server that says nothing."""
    keys = Security().get_connection_args("client")
    async with asyncio.timeout(CONNECT_SECONDS):
        # With less time than the whole, so that Dask gets to tell why it could not connect.
        comm = await connect(address, timeout=0.6 * CONNECT_SECONDS, **keys)
    await comm.close()


def _check_address(address: str) -> None:
    try:
        host, port = get_address_host_port(address, strict=False)
    except (ValueError, TypeError, NotImplementedError):
        host, port = "", 0
    if not host or not 0 < port < 65536:
        raise CaseError(f"scheduler = {address!r} is not an address: write tcp://HOST:PORT or tls://HOST:PORT")
