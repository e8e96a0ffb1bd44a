"""The manual's nightly sync, against the real OpenLDAP."""
import os
import re
import shlex

import pytest

from harness import BIN, ROOT, run
from harness.members import changes, give_keys, holders, sync
from harness.openldap import BASE, PASSWORD, OpenLdap, person
from harness.unit import systemd_analyze

pytestmark = pytest.mark.own_store
MANUAL = (ROOT / "docs/organisation.md").read_text()
UNITS = dict(re.findall(r"```ini\n# /etc/systemd/system/(\S+)\n(.*?)```", MANUAL, re.S))
STAFF = [f"person{number}" for number in range(30)]
PAGED = ["-E", "pr=10/noprompt"]


@pytest.fixture
def ldap(folder, cleanup):
    server = cleanup.enter_context(OpenLdap(folder))
    server.change("".join(map(person, STAFF)))
    return server


def nightly(dkad, ldap, **options):
    (dkad.folder / "password").write_text(PASSWORD)
    (dkad.folder / "password").chmod(0o600)
    line = re.search(r"^ExecStart=(.*)", UNITS["dkad-members.service"].replace("\\\n", " "), re.M)[1]
    line = line.replace("ldaps://ldap.example.com", ldap.url).replace("/etc/dkad/ldap.password", "password")
    line = line.replace("dkad members", f"dkad --config {dkad.file} members")
    return run(*shlex.split(line), cwd=dkad.folder, env={"PATH": f"{BIN}:{os.environ['PATH']}"}, **options)


def test_a_joiner_a_leaver_and_a_successor(prepare, ldap):
    dkad, long_name = prepare(), "a-name-so-long-that-ldapsearch-has-to-fold-its-line-" + "x" * 10
    ldap.change(
        person("ann", "objectClass: inetLocalMailRecipient", "mailLocalAddress: a.lee@example.com",
               "mailRoutingAddress: home@example.com", f"manager: uid=boss,{BASE}", "displayName: Änn")
        + person(long_name)
        + f"dn: cn=ops,{BASE}\nobjectClass: groupOfNames\nobjectClass: extensibleObject\n"
        f"member: uid=ann,{BASE}\nmail: ops@example.com\n"
    )
    joined = re.findall(r"Joins +(\S+)@", nightly(dkad, ldap).stdout)
    assert joined == sorted([*STAFF, "ann", "a.lee", long_name], key=lambda name: name + "@")
    assert changes(dkad, ldap.search("-LLL", *PAGED)) == ([], [])

    give_keys(dkad, *(f"{name}@example.com" for name in ["a.lee", *STAFF[:4]]))
    lock = "changetype: modify\nadd: pwdAccountLockedTime\npwdAccountLockedTime:"
    ldap.change(
        f"dn: uid=person0,{BASE}\nchangetype: delete\n\n"
        f"dn: uid=person1,{BASE}\nchangetype: delete\n\n{person('person1')}"
        f"dn: uid=person2,{BASE}\n{lock} 000001010000Z\n\n"
        f"dn: uid=person3,{BASE}\n{lock} 20260101000000Z\n\n"
    )
    assert "person1@example.com, as someone with another id" in nightly(dkad, ldap).stdout
    assert holders(dkad) == ["a.lee@example.com", "person3@example.com"]


def test_a_search_that_fails_or_is_cut_short_changes_nothing(prepare, ldap):
    dkad, whole = prepare(), ldap.search(*PAGED)
    sync(dkad, whole)
    assert "4 Size limit exceeded" in sync(dkad, ldap.search(status=4), "--yes", status=1).stderr
    between_pages, before_last = whole.rindex("# extended LDIF"), whole.rindex("dn: ")
    for end in (between_pages, before_last):
        assert "cut short" in sync(dkad, whole[:end], "--yes", status=1).stderr
    ldap.stop()
    assert "no address" in nightly(dkad, ldap, status=1).stderr
    assert dkad.count("members") == len(STAFF)


def test_systemd_takes_the_units(folder):
    assert sorted(UNITS) == ["dkad-members.service", "dkad-members.timer"]
    for name, text in UNITS.items():
        (folder / name).write_text(text)
    assert systemd_analyze("verify", "--recursive-errors=no", *(folder / name for name in UNITS)) == ""
