import re

import pytest

from harness import BIN, ROOT, links_in, run
from harness.witness import Witness
from harness.zone import zone_config

pytestmark = pytest.mark.own_store
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_configuration_reference_matches_the_settings_table():
    assert run(BIN / "dkad", "check-config", "--reference").stdout in (ROOT / "docs/configuration.md").read_text()


def test_every_test_that_conformance_cites_exists():
    cited = set(re.findall(r"`(test_\w+|[A-Z]\w+\.[A-Z]\w+)`", (ROOT / "docs/conformance.md").read_text()))
    sources = "".join(
        path.read_text() for pattern in ("e2e/*.py", "unit/*.cpp") for path in (ROOT / "tests").glob(pattern)
    )
    defined = set(re.findall(r"def (test_\w+)", sources)) | {
        ".".join(pair) for pair in re.findall(r"TEST\w*\((\w+), (\w+)", sources)
    }
    assert len(cited) > 30 and cited - defined == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in links_in(page):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M) if anchor else []
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings
        ], anchor


def test_every_metric_is_documented(start, folder, dns, cleanup):
    logging = {"enabled": True, "witnesses": [cleanup.enter_context(Witness()).setting]}
    dkad = start(zone=zone_config(folder, dns), openpgp={"enabled": True}, transparency=logging)
    page = dkad.monitor("/metrics").body.decode()
    assert set(re.findall(r"# TYPE (\w+)", page)) == set(
        re.findall(r"`(dkad_\w+)", (ROOT / "docs/operations.md").read_text())
    )


def test_the_config_fragments_in_the_manual_parse(folder):
    fragments = [text for page in PAGES for text in re.findall(r"```toml\n(.*?)```", page.read_text(), re.S)]
    assert len(fragments) >= 5
    for fragment in fragments:
        (folder / "dkad.toml").write_text(
            'hostname = "dka.example.com"\ndomains = ["example.com"]\nstate_dir = "state"\n'
            f'[tls]\ncertificate = "c"\nprivate_key = "k"\n{fragment}'
        )
        faults = run(BIN / "dkad", "check-config", "--config", folder / "dkad.toml", status=2).stderr.splitlines()
        assert [fault for fault in faults if "cannot read" not in fault] == [], fragment
