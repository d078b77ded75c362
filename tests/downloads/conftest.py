"""Each test has a server of its own, and fails if anything connects elsewhere."""

import socket

import pytest

from habitatcap.downloads import web
from tests.downloads.server import Services


@pytest.fixture(autouse=True)
def services(monkeypatch):
    server, look_up = Services(), socket.getaddrinfo

    def only_ours(host, port, *details, **keywords):
        if (host, port) != server.server_address:
            pytest.fail(f"A connection to {host}:{port} was attempted.")
        return look_up(host, port, *details, **keywords)

    monkeypatch.setattr(socket, "getaddrinfo", only_ours)
    monkeypatch.setenv("HABITATCAP_SERVICES", server.url)
    monkeypatch.delenv("HABITATCAP_USGS_KEY", raising=False)
    yield server
    server.close()


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The seconds that would have been slept."""
    slept = []
    monkeypatch.setattr(web, "sleep", slept.append)
    return slept


@pytest.fixture(scope="session")
def recorded(data):
    """The folder of real replies, which may not be redistributed."""
    if not (folder := data.parent / "services" / "recorded").is_dir():
        pytest.skip("The recorded replies are absent.")
    return folder
