"""Whether a cluster can still do work. Every loop that waits on one asks here, and so ends."""

from collections.abc import Callable
from weakref import WeakKeyDictionary

from distributed import Client

from grid_dtd.errors import RunError

_WATCHED: "WeakKeyDictionary[Client, Callable[[], str | None]]" = WeakKeyDictionary()


def watch(client: Client, fault: Callable[[], str | None]) -> None:
    """`fault` says why the client's cluster will get no more workers, once that is so."""
    _WATCHED[client] = fault


def require_health(client: Client) -> None:
    if client.status != "running":
        raise RunError("The connection to the scheduler was lost.")
    if client in _WATCHED and (fault := _WATCHED[client]()):
        raise RunError(fault)
