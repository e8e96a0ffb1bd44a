import base64
import json


def stored(dkad):
    """The bytes of each key, by its address and selector."""
    records = map(json.loads, dkad.command("keys", "export", "-").stdout.splitlines())
    return {(r["email_address"], r["selector"]): base64.b64decode(r["public_key"]) for r in records}


def bring(dkad, kind, source, *flags, status=0):
    if isinstance(source, (str, bytes)):
        (dkad.folder / "source").write_bytes(source.encode() if isinstance(source, str) else source)
        source = dkad.folder / "source"
    return dkad.report("keys", "import", "--format", kind, source, *flags, status=status)


def assert_skipped(report, *expected):
    """Each of `expected` is a part of one place or reason."""
    skipped = [f"{each['place']}: {each['reason']}" for each in report["skipped"]]
    assert len(skipped) == len(expected) and all(any(part in each for each in skipped) for part in expected), skipped
