import socket

import pytest

from fraggraph.spectra.inputs import read_path


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    """Every test here also shows that reading opens no connection, even one whose failure a library would swallow."""
    attempts = []

    def refuse(*args, **kwargs):
        attempts.append(args)
        raise OSError("no network")

    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    yield
    assert not attempts


@pytest.fixture
def save(tmp_path):
    def save(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(save):
    """The compounds of a file with this content."""
    return lambda content, suffix=".mgf", **options: list(read_path(save(f"sample{suffix}", content), **options))


@pytest.fixture
def read_one(read):
    def read_one(*args, **options):
        (compound,) = read(*args, **options)
        return compound

    return read_one
