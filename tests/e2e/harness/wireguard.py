"""WireGuard's keys, and a plain calculation of which secret ones could be public ones too."""
import base64
import random

from cryptography.hazmat.primitives.asymmetric import ed25519, x25519
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

PRIME = 2**255 - 19
ORDER = 2**252 + 27742317777372353535851937790883648493
D = -121665 * pow(121666, -1, PRIME) % PRIME


def as_file(key):
    return base64.b64encode(key) + b"\n"


def clamped(key):
    return bytes([key[0] & 248]) + key[1:31] + bytes([key[31] & 127 | 64])


def wireguard_keys(count):
    """Secret keys as `wg genkey` writes them, and public keys of both curves that happen to look clamped."""
    chance, public = random.Random(1), []
    secret = [as_file(clamped(chance.randbytes(32))) for _ in range(count)]
    for kind in (x25519.X25519PrivateKey, ed25519.Ed25519PrivateKey):
        pairs = (kind.from_private_bytes(chance.randbytes(32)) for _ in range(4 * count))
        keys = (pair.public_key().public_bytes(Encoding.Raw, PublicFormat.Raw) for pair in pairs)
        public += [as_file(key) for key in keys if key == clamped(key)]
    return secret, public


def has_prime_order(y):
    """By RFC 8032's addition of whole points, which shares nothing with the ladder that the product uses."""
    square = (y * y - 1) * pow(D * y * y + 1, -1, PRIME) % PRIME
    x = pow(square, (PRIME + 3) // 8, PRIME)
    x = x if x * x % PRIME == square else x * pow(2, (PRIME - 1) // 4, PRIME) % PRIME
    if x * x % PRIME != square:
        return False

    def add(p, q):
        a, b = (p[1] - p[0]) * (q[1] - q[0]), (p[1] + p[0]) * (q[1] + q[0])
        c, d = 2 * p[3] * q[3] * D, 2 * p[2] * q[2]
        return [value % PRIME for value in ((b - a) * (d - c), (d + c) * (b + a), (d - c) * (d + c), (b - a) * (b + a))]

    total, point = [0, 1, 1, 0], [x, y, 1, x * y]
    for bit in bin(ORDER)[2:]:
        total = add(total, total)
        total = add(total, point) if bit == "1" else total
    return total[0] == 0 and total[1] == total[2]


def is_told_from_a_public_key(file):
    number = int.from_bytes(base64.b64decode(file), "little")
    return not has_prime_order(number) and not has_prime_order((number - 1) * pow(number + 1, -1, PRIME) % PRIME)
