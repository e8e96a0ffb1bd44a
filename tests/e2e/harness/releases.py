"""The stores and backups that earlier releases wrote, under throwaway keys."""
import shutil

from . import ROOT, run
from .postgres import programs

# By commit 27cb7df.
FORMAT_1 = ROOT / "tests/e2e/format-1"
# By commit 34d41ee, with a key log. Its clock stood in 2099 while it issued the tokens.
FORMAT_4 = ROOT / "tests/e2e/format-4"
WAYS = ["store", "sqlite backup", "postgres backup"]


def put_in_place(dkad, files, kept_as):
    origin = files / (kept_as.split()[0] if "backup" in kept_as else "postgres" if dkad.store_url else "sqlite")
    if "backup" in kept_as:
        dkad.command("restore", origin / "backup", "--accept-loss", "--no-mail")
    elif dkad.store_url:
        dkad.sql("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        psql = f"/{programs()}/psql"
        run(psql, "--no-psqlrc", "--set=ON_ERROR_STOP=1", "--file", origin / "dump.sql", dkad.store_url)
    else:
        shutil.copyfile(origin / "dkad.sqlite", dkad.state / "dkad.sqlite")
    if kept_as == "store":
        shutil.copyfile(origin / "seal.key", dkad.state / "secrets/seal.key")
    if (origin / "log.checkpoint").exists():
        shutil.copyfile(origin / "log.checkpoint", dkad.state / "log.checkpoint")
    return origin
