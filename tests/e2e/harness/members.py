import json

from .mail import message


def staff(count, first=0):
    return [f"person{number}@example.com" for number in range(first, count)]


def sync(dkad, rows, *flags, **options):
    """`rows` is a text, or its lines."""
    text = rows if isinstance(rows, str) else "".join(f"{row}\n" for row in rows)
    return dkad.command("members", "sync", "-", *flags, input=text, **options)


def changes(dkad, rows, *flags, **options):
    report = json.loads(sync(dkad, rows, "--json", *flags, **options).stdout)
    return report["joined"], report["left"]


def give_keys(dkad, *addresses, selector="default", key="QUFB", **options):
    records = ({"email_address": each, "selector": selector, "public_key": key} for each in addresses)
    return dkad.import_keys(*records, **options)


def holders(dkad):
    return sorted(json.loads(line)["email_address"] for line in dkad.command("keys", "export", "-").stdout.splitlines())


def may_enrol(dkad, address):
    outcome = dkad.exchange(message(address)).outcome
    assert outcome in ("token", "not-allowed")
    return outcome == "token"
