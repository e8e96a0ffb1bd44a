"""Rows written with the seal key, as docs/architecture.md describes them."""
import base64
import hmac
import json


def seal_key(dkad):
    return base64.b64decode((dkad.state / "secrets/seal.key").read_text())


def mac(key, *fields):
    return hmac.digest(key, b"".join(len(field).to_bytes(4, "big") + field for field in fields), "sha256")


def literal(dkad, data):
    return f"'\\x{data.hex()}'" if dkad.store_url else f"x'{data.hex()}'"


def age_token(dkad, address, token, seconds):
    """As if an unspent token had been issued that much earlier.

    A lifetime short enough to wait for can end before the token's letter leaves, and the outbox then drops it.
    """
    key = seal_key(dkad)
    its_row = f"id = {literal(dkad, mac(key, b'token', token.encode()))}"
    expiry = dkad.number(f"SELECT expires_at FROM tokens WHERE {its_row}") - seconds
    seal = mac(key, b"token seal", token.encode(), address.encode(), expiry.to_bytes(8, "big"), b"")
    dkad.sql(
        f"UPDATE tokens SET expires_at = {expiry}, seal = {literal(dkad, seal)} WHERE {its_row}",
        f"UPDATE pending SET expires_at = expires_at - {seconds} WHERE {its_row}",
    )


def put_key(dkad, address, key):
    """As if a release that checked less had stored it in place of the address's only record."""
    record = dkad.report("keys", "show", address)
    body = json.dumps(record | {"public_key": key}, separators=(",", ":"))
    secret = seal_key(dkad)
    id = mac(secret, b"owner", address.encode())[:16] + mac(secret, b"record", address.encode(), b"default")[:16]
    seal = mac(secret, b"record seal", id, record["version"].to_bytes(8, "big"), body.encode())
    dkad.sql(f"UPDATE records SET body = '{body}', seal = {literal(dkad, seal)} WHERE id = {literal(dkad, id)}")
