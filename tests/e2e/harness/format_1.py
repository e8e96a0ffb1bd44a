"""The stores and backups that the first release wrote."""
import shutil

from . import ROOT, run
from .postgres import programs

FILES = ROOT / "tests/e2e/format-1"
WAYS = ["store", "sqlite backup", "postgres backup"]


def put_in_place(dkad, files, kept_as):
    origin = files / (kept_as.split()[0] if "backup" in kept_as else "postgres" if dkad.store_url else "sqlite")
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
    return origin
