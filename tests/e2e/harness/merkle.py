"""RFC 9162's tree and RFC 9381's VRF as their texts define them, with no care for speed or secrecy."""
import hashlib
import os

P = 2**256 - 2**224 + 2**192 + 2**96 - 1
ORDER = 0xFFFFFFFF00000000FFFFFFFFFFFFFFFFBCE6FAADA7179E84F3B9CAC2FC632551
B = 0x5AC635D8AA3A93E7B3EBBD55769886BC651D06B0CC53B0F63BCE3C3E27D2604B
GENERATOR = bytes.fromhex("036b17d1f2e12c4247f8bce6e563a440f277037d812deb33a0f4a13945d898c296")


def sha256(*parts):
    return hashlib.sha256(b"".join(parts)).digest()


def split(count):
    return 1 << (count - 1).bit_length() - 1


def root_of(entries):
    if len(entries) < 2:
        return sha256(b"\0", entries[0]) if entries else sha256()
    middle = split(len(entries))
    return sha256(b"\1", root_of(entries[:middle]), root_of(entries[middle:]))


def path_of(index, entries):
    if len(entries) == 1:
        return []
    middle = split(len(entries))
    if index < middle:
        return path_of(index, entries[:middle]) + [root_of(entries[middle:])]
    return path_of(index - middle, entries[middle:]) + [root_of(entries[:middle])]


def roots_by_proof(old_size, size, old_root, proof, is_whole=True):
    """The old and the new root that a consistency proof leads to."""
    if old_size == size:
        [root] = [old_root, *proof] if is_whole else proof
        return root, root
    middle = split(size)
    if old_size <= middle:
        old, new = roots_by_proof(old_size, middle, old_root, proof[:-1], is_whole)
        return old, sha256(b"\1", new, proof[-1])
    old, new = roots_by_proof(old_size - middle, size - middle, old_root, proof[:-1], False)
    return sha256(b"\1", proof[-1], old), sha256(b"\1", proof[-1], new)


def decoded(point):
    x = int.from_bytes(point[1:], "big")
    y = pow(x**3 - 3 * x + B, (P + 1) // 4, P)
    return (x, y if y % 2 == point[0] % 2 else P - y) if x < P and (y * y - x**3 + 3 * x - B) % P == 0 else None


def add(a, b):
    if not a:
        return b
    slope = (3 * a[0] ** 2 - 3) * pow(2 * a[1], -1, P) if a == b else (b[1] - a[1]) * pow(b[0] - a[0], -1, P)
    x = (slope**2 - a[0] - b[0]) % P
    return x, (slope * (a[0] - x) - a[1]) % P


def times(scalar, point):
    product, addend = None, decoded(point)
    for bit in f"{scalar:b}":
        product = product and add(product, product)
        product = add(product, addend) if bit == "1" else product
    return bytes([2 + product[1] % 2]) + product[0].to_bytes(32, "big")


class Vrf:
    def __init__(self, secret):
        self.secret = int.from_bytes(secret, "big")
        self.public = times(self.secret, GENERATOR)

    def point_of(self, text):
        tries = (b"\2" + sha256(b"\1\1", self.public, text.encode(), bytes([count, 0])) for count in range(256))
        return next(filter(decoded, tries))

    def label(self, text):
        return sha256(b"\1\3", times(self.secret, self.point_of(text)), b"\0")

    def prove(self, text):
        """With a random nonce, which a verifier cannot tell from RFC 6979's."""
        point, nonce = self.point_of(text), int.from_bytes(os.urandom(31), "big")
        gamma = times(self.secret, point)
        c = sha256(b"\1\2", self.public, point, gamma, times(nonce, GENERATOR), times(nonce, point), b"\0")[:16]
        return gamma + c + ((nonce + int.from_bytes(c, "big") * self.secret) % ORDER).to_bytes(32, "big")
