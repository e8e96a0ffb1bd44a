"""Adding a key to a list, and removing one, by mail."""
import base64

from .mail import message, payload


def encoded(file):
    return base64.b64encode(file).decode()


def addition(address, token, file, selector="ssh", **members):
    return message(address, payload(token, add_public_key=encoded(file), selector=selector, **members))


def removal(address, token, fingerprint, **members):
    return message(address, payload(token, remove_fingerprint=fingerprint, **members))


def add(dkad, address, file, selector="ssh", signer=None, **members):
    mail = addition(address, dkad.token(address), file, selector, **members)
    return dkad.exchange(signer.sign(mail) if signer else mail)


def remove(dkad, address, fingerprint, **members):
    return dkad.exchange(removal(address, dkad.token(address), fingerprint, **members))


def file_at(dkad, address, selector="ssh"):
    key = dkad.key_of(address, selector)
    return key and base64.b64decode(key)


def fates_in(letter):
    """The text under each heading that says what becomes of keys."""
    headings = {"comes": "Added:", "goes": "No longer published:", "stays": "Still published:"}
    starts = sorted(
        (letter.words.index(heading), fate) for fate, heading in headings.items() if heading in letter.words
    )
    ends = [start for start, _ in starts[1:]] + [None]
    return {fate: letter.words[start:end] for (start, fate), end in zip(starts, ends)}


def named(device):
    return f"Fingerprint: {device.fingerprint} Comment: {device.comment}"
