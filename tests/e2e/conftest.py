import contextlib
import os
import pathlib
import shutil
import tempfile

import pytest

from harness import PRESET
from harness.daemon import Dkad
from harness.dns_server import DnsServer
from harness.signing import Signer
from harness.sink import Sink


def pytest_collection_modifyitems(items):
    if PRESET != "release":
        items[:] = [item for item in items if not item.get_closest_marker("release_only")]


def pytest_runtest_setup(item):
    if item.get_closest_marker("isolated") and not os.environ.get("DKA_ISOLATED"):
        pytest.skip("needs root in a network namespace")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    report = (yield).get_result()
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"a skipped test fails CI: {report.longrepr}"


@contextlib.contextmanager
def open_folder():
    """Short enough for a socket's path, and open to the servers that change their user."""
    path = pathlib.Path(tempfile.mkdtemp(prefix="dka-"))
    path.chmod(0o755)
    try:
        yield path
    finally:
        shutil.rmtree(path)


@pytest.fixture
def cleanup():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def folder(cleanup):
    return cleanup.enter_context(open_folder())


@pytest.fixture
def dns(cleanup):
    return cleanup.enter_context(DnsServer())


@pytest.fixture
def prepare(cleanup, dns):
    """Makes a deployment that is not yet running. Its arguments are config sections."""
    return lambda **config: cleanup.enter_context(Dkad(cleanup.enter_context(open_folder()), dns, config))


@pytest.fixture
def start(prepare):
    return lambda **config: prepare(**config).start()


@pytest.fixture
def dkad(start):
    return start()


@pytest.fixture(scope="session")
def shared():
    """One daemon for each config, for tests that keep to addresses of their own."""
    running = {}
    with contextlib.ExitStack() as stack:
        dns = stack.enter_context(DnsServer())

        def get(**config):
            if repr(config) not in running:
                folder = stack.enter_context(open_folder())
                running[repr(config)] = stack.enter_context(Dkad(folder, dns, config)).start()
            return running[repr(config)]

        yield get


@pytest.fixture
def signer(dns):
    return Signer(dns)


@pytest.fixture
def sink(cleanup):
    return lambda **options: cleanup.enter_context(Sink(**options))
