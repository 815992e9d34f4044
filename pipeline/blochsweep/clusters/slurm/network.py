"""Where the scheduler listens, and whether other nodes can reach it there."""

import logging
import socket
from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit

from distributed.utils import get_ip_interface

from blochsweep.clusters.common.environment import HTTP_ADDRESS
from blochsweep.errors import CaseError, ClusterError

logger = logging.getLogger(__name__)

_DASHBOARD_ADDRESS = "127.0.0.1:8787"  # Dask's usual port
_ALLOWED_FAILURES = 10  # Dask gives a task up after it saw three workers die, but jobs reach their wall time together


def scheduler_options(given: dict[str, Any]) -> dict[str, Any]:
    """The keywords of Dask's Scheduler, from those of SLURMCluster that the user gave."""
    options = dict(given.get("scheduler_options", {}))
    options.setdefault("dashboard", "dashboard_address" in options)
    options.setdefault("dashboard_address", _DASHBOARD_ADDRESS if options["dashboard"] else HTTP_ADDRESS)
    options.setdefault("allowed_failures", _ALLOWED_FAILURES)
    if "host" in options:
        return options
    if interface := _interface(given):
        try:
            get_ip_interface(interface)
        except ValueError as error:
            raise CaseError(f"interface: {error}") from None
    else:
        options["host"] = _own_host_name()  # Dask would listen on every interface
    return options


def warn_of_loopback(address: str, given: dict[str, Any]) -> None:
    """Warn if the jobs are sent to an `address` that only this machine can reach, unless the user asked for that."""
    numbers = _resolved(_host_of(address))
    if any(map(_is_loopback, numbers)) and not _may_want_loopback(given):
        logger.warning(
            "The scheduler's address %s is on loopback, so workers on other nodes cannot connect. %s.",
            address,
            _interface_remedy(),
        )


def _may_want_loopback(given: dict[str, Any]) -> bool:
    """Whether the user chose the address by more than a host name, which may hide that it is on loopback."""
    options = given.get("scheduler_options", {})
    if named := options.get("contact_address") or options.get("host"):
        return _is_loopback(_host_of(str(named)))
    return _interface(given) is not None


def _interface(given: dict[str, Any]) -> str | None:
    return given.get("scheduler_options", {}).get("interface", given.get("interface"))


def _own_host_name() -> str:
    name = socket.gethostname()
    if not _resolved(name):
        raise ClusterError(f"this machine's name {name!r} resolves to no address. {_interface_remedy()}")
    return name


def _host_of(address: str) -> str:
    """The host in an address whose protocol and port may be missing."""
    location = address.rpartition("://")[2]
    return urlsplit(f"//{location}").hostname or location


def _resolved(host: str) -> list[str]:
    try:
        return [str(address[0]) for *_, address in socket.getaddrinfo(host, None)]
    except (OSError, UnicodeError):
        return []


def _is_loopback(host: str) -> bool:
    """Whether `host` says so on its face."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _interface_remedy() -> str:
    names = ", ".join(name for _, name in socket.if_nameindex())
    return f"Set `interface` in the cluster file to the network that the nodes share; this machine has {names}"
