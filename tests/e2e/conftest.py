import contextlib
import os
import shutil

import pytest

from harness import HOST, PRESET, open_folder, run
from harness.browser import Browser
from harness.daemon import Dkad
from harness.dns_server import DnsServer
from harness.key_files import KeyFiles
from harness.key_log import ON, key_of, publish_locator
from harness.own_keys import own_keys
from harness.postgres import Postgres
from harness.saved_files import SavedFiles
from harness.signing import Signer
from harness.sink import Sink


STORE = os.environ.get("DKA_STORE", "sqlite")
# So that `dka` meets no pin of whoever runs the tests.
os.environ["XDG_STATE_HOME"] = os.devnull


def pytest_configure(config):
    if os.environ.get("DKA_ISOLATED") and not hasattr(config, "workerinput"):
        stack = contextlib.ExitStack()
        config.add_cleanup(stack.close)
        memory = stack.enter_context(open_folder())
        run("mount", "-t", "tmpfs", "-o", "mode=1777", "tmpfs", memory)
        stack.callback(run, "umount", "--lazy", memory)
        os.environ["DKA_TMPFS"] = str(memory)


def pytest_generate_tests(metafunc):
    marks = {mark.name for mark in metafunc.definition.iter_markers()}
    if "release_only" in marks and "own_store" not in marks and "store" in metafunc.fixturenames:
        metafunc.parametrize("store", ["sqlite", "postgres"])


def pytest_collection_modifyitems(items):
    kept = [item for item in items if PRESET != "sanitize" or not item.get_closest_marker("release_only")]
    sleepers = [item for item in kept if item.get_closest_marker("sleeps")]
    items[:] = [item for item in kept if not item.get_closest_marker("sleeps")]
    # xdist begins by dealing out the first quarter in equal runs, so this gives each worker a share of them.
    for number, sleeper in enumerate(sleepers):
        items.insert(number * len(kept) // 4 // len(sleepers), sleeper)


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
def store(request):
    return "sqlite" if request.node.get_closest_marker("own_store") else STORE


@pytest.fixture
def is_durable(request):
    return request.node.get_closest_marker("durable") is not None


@pytest.fixture
def folder(cleanup, is_durable):
    return cleanup.enter_context(open_folder(on_disk=is_durable))


@pytest.fixture
def dns(cleanup):
    return cleanup.enter_context(DnsServer())


@pytest.fixture(scope="session")
def postgres():
    # Autovacuum would visit the database of every finished test once a minute.
    with open_folder() as folder, Postgres(folder, settings="autovacuum = off") as server:
        yield server


@pytest.fixture(scope="session")
def deploy(request):
    def make(stack, dns, config, store=STORE, on_disk=False):
        if store == "postgres" and "store" not in config:
            config = {"store": {"url": request.getfixturevalue("postgres").new_database()}, **config}
        return stack.enter_context(Dkad(stack.enter_context(open_folder(on_disk)), dns, config))

    return make


@pytest.fixture
def prepare(deploy, cleanup, dns, store, is_durable):
    """Makes a deployment that is not yet running. Its arguments are config sections."""
    return lambda **config: deploy(cleanup, dns, config, store, is_durable)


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
def logged(request, start, nodes, dns, store):
    """A key log that DNS names, on one node with SQLite or on two with PostgreSQL."""

    def make(transparency=(), **config):
        config["transparency"] = {**ON, **dict(transparency)}
        url = store == "postgres" and request.getfixturevalue("postgres").new_database()
        made = nodes(url, **config) if url else [start(**config)]
        publish_locator(dns, key_of(made[0]))
        dns.add(f"{HOST}. A 127.0.0.1")
        return made

    return make


# An idle daemon still asks its store for news, so none is kept beyond the file that uses it.
@pytest.fixture(scope="module")
def running(deploy):
    with contextlib.ExitStack() as stack:
        dns, daemons = stack.enter_context(DnsServer()), {}

        def get(store, config):
            if (name := repr((store, config))) not in daemons:
                daemons[name] = deploy(stack, dns, config, store).start()
            return daemons[name]

        yield get


@pytest.fixture
def shared(running, store):
    """One daemon for each config, for tests that keep to addresses of their own."""
    return lambda **config: running(store, config)


@pytest.fixture(scope="session")
def key_files():
    with open_folder() as folder:
        return KeyFiles(folder)


@pytest.fixture(scope="session")
def saved_files():
    with open_folder() as folder:
        return SavedFiles(folder)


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
