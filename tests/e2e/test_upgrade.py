"""What the first release stored: the files in format-1, which commit 27cb7df wrote under throwaway keys."""
import json
import shutil

import pytest

from harness import ROOT, run
from harness.keys import GnuPG
from harness.postgres import programs
from harness.wks import Client, wkd

FILES = ROOT / "tests/e2e/format-1"


@pytest.mark.parametrize("kept_as", ["store", "sqlite backup", "postgres backup"])
def test_format_1_opens_whole(prepare, folder, kept_as):
    dkad = prepare(openpgp={"enabled": True})
    origin = FILES / (kept_as.split()[0] if "backup" in kept_as else "postgres" if dkad.store_url else "sqlite")
    if "backup" in kept_as:
        dkad.command("restore", origin / "backup")
    elif dkad.store_url:
        dkad.sql("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        psql = f"/{programs()}/psql"
        run(psql, "--no-psqlrc", "--set=ON_ERROR_STOP=1", "--file", origin / "dump.sql", dkad.store_url)
    else:
        shutil.copyfile(origin / "dkad.sqlite", dkad.state / "dkad.sqlite")
    if kept_as == "store":
        shutil.copyfile(origin / "seal.key", dkad.state / "secrets/seal.key")

    served = json.loads((origin / "served.json").read_text())
    assert dkad.start().report("verify") == {"ok": True, "records": 2, "faults": []}
    assert {target: dkad.get(target).body.hex() for target in served} == served
    assert "Version: 2" in dkad.enrol("deleted@example.com").words
    with GnuPG(folder / "gnupg") as gpg:
        gpg("--import", input=wkd(dkad, "key-submission").body, text=False)
        assert Client(dkad, gpg).nonce_for("carol@example.com", gpg.generate("carol@example.com"))
