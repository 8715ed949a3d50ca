import gc
import os
import socket
from pathlib import Path
from types import SimpleNamespace

import pytest
from astropy.utils import iers
from hypothesis import settings
from threadpoolctl import threadpool_limits

import od
from od.cli import main
from tests.cases import thinned

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session", autouse=True)
def _lean():
    """The tests share the cores with each other, and the libraries' million objects are never garbage."""
    gc.freeze()
    with threadpool_limits(1, "blas"), pytest.MonkeyPatch.context() as patch:
        patch.setenv("LOKY_MAX_CPU_COUNT", "1")  # a study that does not say gets one worker process
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of reference values and real data that sits beside the checkout."""
    if not (SHARED / "reference").is_dir():
        reason = "the reference values and real data (../shared) are not beside this checkout"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def _offline():
    """Nothing may leave this machine: a test that tries to fails."""
    connect = socket.socket.connect

    def only_loopback(self, address):
        assert not isinstance(address, tuple) or address[0] in ("127.0.0.1", "::1", "localhost"), address
        return connect(self, address)

    with (
        pytest.MonkeyPatch.context() as patch,
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
    ):
        patch.setattr(socket.socket, "connect", only_loopback)
        yield


@pytest.fixture(scope="session")
def near():
    """NEAR with a tenth of the tracking, for speed."""
    return thinned("near")


@pytest.fixture(scope="session")
def near_result(near):
    return od.run(near)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `flyby-od` in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return SimpleNamespace(status=status, **capsys.readouterr()._asdict())

    return run
