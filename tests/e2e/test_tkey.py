import pytest

from harness import wait_for
from harness.name_servers import Bind, Knot
from harness.tkey_server import CONFIGURED, TkeyServer
from harness.zone import zone_config


@pytest.fixture
def server(cleanup):
    return cleanup.enter_context(TkeyServer())


@pytest.fixture
def publisher(prepare, folder):
    return lambda primary, **zone: prepare(
        domains=["example.com"], zone=zone_config(folder, primary, locator=True, **zone)
    )


def test_zone_tkey_shows_each_mode_and_the_clock_skew(publisher, server):
    server.skew = -42
    report = publisher(server).report("zone", "tkey")
    assert {mode: found["supported"] for mode, found in report.items()} == {
        "ping": True,
        "ecdh": True,
        "deletion": True,
    }
    assert " -42 s" in report["ping"]["detail"] or " -41 s" in report["ping"]["detail"]
    assert list(server.keyring) == [CONFIGURED]


def test_an_agreed_key_signs_the_update_is_renewed_and_is_deleted(publisher, server):
    dkad = publisher(server, tkey="require", tkey_lifetime="4s").start()
    wait_for(lambda: "deleted" in server.kinds())
    [first, second] = [name for kind, name in server.events if kind == "agreed"][:2]
    assert server.events[:4] == [("agreed", first), ("update", first), ("agreed", second), ("deleted", first)]
    dkad.stop()
    assert list(server.keyring) == [CONFIGURED]


def test_a_key_that_the_server_has_forgotten_is_agreed_again(prepare, server, folder):
    agent = {
        "domain": "example.com",
        "selector": "bot",
        "url": "https://bot.example.com",
        "key_address": "bot@example.com",
    }
    dkad = prepare(
        zone=zone_config(folder, server, tkey="require"),
        **{"apertoid.policy": ({"domain": "example.com", "policy": "none"},), "apertoid.agent": (agent,)}
    ).start()
    wait_for(lambda: "update" in server.kinds())
    server.keyring = {CONFIGURED: server.keyring[CONFIGURED]}
    dkad.enrol("bot@example.com")
    wait_for(lambda: server.kinds() == ["agreed", "update", "agreed", "update"])


@pytest.mark.parametrize(
    "use, fault, words",
    [
        ("require", "refuse", "BADMODE"),
        ("require", "off the curve", "no usable P-256"),
        ("try", "unsigned", "without a signature"),
        ("try", "wrong signature", "wrong or stale"),
        ("off", "wrong signature", "wrong or stale"),
    ],
)
def test_nothing_is_sent_after_a_forged_refusal_or_when_tkey_is_required(publisher, server, use, fault, words):
    server.fault = fault
    assert words in publisher(server, tkey=use).command("zone", "sync", status=1).stderr
    assert "update" not in server.kinds()


@pytest.mark.parametrize("kind", [Knot, Bind])
def test_real_servers_refuse_and_the_configured_key_is_used(publisher, folder, cleanup, kind):
    primary = cleanup.enter_context(kind(folder))
    dkad = publisher(primary, tkey="try")
    report = dkad.report("zone", "tkey")
    assert not report["ping"]["supported"] and not report["ecdh"]["supported"]
    dkad.start()
    wait_for(lambda: primary.texts("_dka.example.com"))
    assert dkad.log.count("so the configured one is used") == 1
