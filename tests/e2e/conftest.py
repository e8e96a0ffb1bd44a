import contextlib
import os
import shutil

import pytest

from harness import HOST, PRESET, open_folder
from harness.browser import Browser
from harness.daemon import Dkad
from harness.dns_server import DnsServer
from harness.key_files import KeyFiles
from harness.key_log import ON, key_of, publish_locator
from harness.own_keys import own_keys
from harness.postgres import Postgres
from harness.signing import Signer
from harness.sink import Sink


USES_POSTGRES = os.environ.get("DKA_STORE") == "postgres"
# So that `dka` meets no pin of whoever runs the tests.
os.environ["XDG_STATE_HOME"] = os.devnull


def pytest_collection_modifyitems(items):
    left_out = ["release_only"] * (PRESET == "sanitize") + ["once"] * USES_POSTGRES
    items[:] = [item for item in items if not any(map(item.get_closest_marker, left_out))]


def pytest_runtest_setup(item):
    if item.get_closest_marker("isolated") and not os.environ.get("DKA_ISOLATED"):
        pytest.skip("needs root in a network namespace")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    report = (yield).get_result()
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"a skipped test fails CI: {report.longrepr}"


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


@pytest.fixture(scope="session")
def postgres():
    with open_folder() as folder, Postgres(folder) as server:
        yield server


@pytest.fixture(scope="session")
def deploy(request):
    server = USES_POSTGRES and request.getfixturevalue("postgres")

    def make(stack, dns, config):
        store = {"store": {"url": server.new_database()}} if server else {}
        return stack.enter_context(Dkad(stack.enter_context(open_folder()), dns, {**store, **config}))

    return make


@pytest.fixture
def prepare(deploy, cleanup, dns):
    """Makes a deployment that is not yet running. Its arguments are config sections."""
    return lambda **config: deploy(cleanup, dns, config)


@pytest.fixture
def start(prepare):
    return lambda **config: prepare(**config).start()


@pytest.fixture
def dkad(start):
    return start()


@pytest.fixture
def nodes(prepare):
    """Each gets the same config, and a copy of the first one's secrets."""

    def make(url, count=2, **config):
        first = prepare(store={"url": url}, **config)
        made = [first] + [prepare(**config) for _ in range(count - 1)]
        for node in made[1:]:
            shutil.rmtree(node.state)
            shutil.copytree(first.state, node.state)
            node.configure(store={"url": url})
            node.mail = first.mail
            node.configure(outbound={"maildir": str(first.mail)})
        return [node.start() for node in made]

    return make


@pytest.fixture
def logged(request, start, nodes, dns):
    """A key log that DNS names, on one node with SQLite or on two with PostgreSQL."""

    def make(transparency=(), **config):
        config["transparency"] = {**ON, **dict(transparency)}
        url = USES_POSTGRES and request.getfixturevalue("postgres").new_database()
        made = nodes(url, **config) if url else [start(**config)]
        publish_locator(dns, key_of(made[0]))
        dns.add(f"{HOST}. A 127.0.0.1")
        return made

    return make


@pytest.fixture(scope="session")
def shared(deploy):
    """One daemon for each config, for tests that keep to addresses of their own."""
    running = {}
    with contextlib.ExitStack() as stack:
        dns = stack.enter_context(DnsServer())

        def get(**config):
            if repr(config) not in running:
                running[repr(config)] = deploy(stack, dns, config).start()
            return running[repr(config)]

        yield get


@pytest.fixture(scope="session")
def key_files():
    with open_folder() as folder:
        return KeyFiles(folder)


@pytest.fixture(scope="session")
def alices_keys():
    with open_folder() as folder:
        yield own_keys(folder, "alice@example.com")


@pytest.fixture
def browser(dkad, folder):
    with Browser(dkad, folder) as opened:
        yield opened
        assert opened.complaints() == []


@pytest.fixture
def signer(dns):
    return Signer(dns)


@pytest.fixture
def sink(cleanup):
    return lambda **options: cleanup.enter_context(Sink(**options))
