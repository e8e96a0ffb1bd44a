"""Key files as people really have them. The page's script and the C++ must both get each of them right."""
import base64
import bz2
import gzip
import io
import lzma
import random
import tarfile
import textwrap
import zipfile

from . import run
from .key_files import in_lines
from .openpgp import Key, armoured
from .own_keys import Device, new_age_key

BECH32 = "qpzry9x8gf2tvdw0s3jn54khce6mua7l"


def plugin_recipient(name, size):
    prefix, data = f"age1{name}", random.Random(size).choices(range(32), k=size)
    total = 1
    for value in [ord(c) >> 5 for c in prefix] + [0] + [ord(c) & 31 for c in prefix] + data + [0] * 6:
        top, total = total >> 25, (total & 0x1FFFFFF) << 5 ^ value
        for bit, term in enumerate((0x3B6A57B2, 0x26508E6D, 0x1EA119FA, 0x3D4233DD, 0x2A1462B3)):
            total ^= term * (top >> bit & 1)
    data += [(total ^ 1) >> 5 * (5 - place) & 31 for place in range(6)]
    return f"{prefix}1{''.join(BECH32[value] for value in data)}"


def ssh_line_of(name, *fields):
    blob = b"".join(len(field).to_bytes(4, "big") + field for field in (name.encode(), *fields))
    return f"{name} {base64.b64encode(blob).decode()}"


def with_open_lengths(der):
    """The three outer elements of a PKCS #7 bundle as BER, which is how Java and NSS write them."""
    start = 4 + 11 + 4 + 4
    return b"\x30\x80" + der[4:15] + b"\xa0\x80\x30\x80" + der[start:] + bytes(6)


def as_bytes(text):
    return text.encode() if isinstance(text, str) else text


class SavedFiles:
    def __init__(self, folder):
        self.folder = folder
        # Each is what was saved, and what is to be published. The other two hold files that are refused.
        mended, cluttered = self.of_lines()
        self.mended = {name: tuple(map(as_bytes, pair)) for name, pair in (mended | self.of_certificates()).items()}
        self.cluttered = {name: as_bytes(file) for name, file in cluttered.items()}
        self.archives = self.of_archivers()

    def sh(self, script):
        return run("bash", "-eo", "pipefail", "-c", script, cwd=self.folder, text=False).stdout

    def of_lines(self):
        self.sh("ssh-keygen -q -t rsa -b 2048 -N '' -C ann@laptop -f rsa")
        rsa = self.rsa = self.sh("cat rsa.pub").decode()
        bare_rsa = rsa.rsplit(" ", 1)[0]
        self.putty = self.sh("puttygen rsa -C rsa-key-20260101 -o ppk; puttygen ppk -O public").decode()
        one, two, (age, other_age) = Device.new().bare, Device.new().bare, (new_age_key().decode() for _ in "ab")
        token = ssh_line_of("sk-ssh-ed25519@openssh.com", bytes(range(32)), b"ssh:")
        long_comment = "ann@a-laptop-whose-name-is-so-long-that-it-does-not-fit.onto.the.last.line.example.com"
        key = Key()
        binary = key.packet + key.user_id("ann@example.com")
        armour = armoured(binary).decode()
        mended = {
            "run together": (f"{bare_rsa} rsa-key-20260101{two} bo\n", f"{bare_rsa} rsa-key-20260101\n{two} bo\n"),
            "run together without a comment": (f"{one}{token}{two}\n", f"{one}\n{token}\n{two}\n"),
            "with commas": (f"{one} a, {two},{bare_rsa}; {token}\n", f"{one} a\n{two}\n{bare_rsa}\n{token}\n"),
            "with a space": (f"{one} {two} b\n", f"{one}\n{two} b\n"),
            "run together behind options": (f'from="a b" {one} a{two}\n', f'from="a b" {one} a\n{two}\n'),
            "PuTTY": (self.putty.replace("\n", "\r\n"), f"{bare_rsa} rsa-key-20260101\n"),
            "PuTTY twice": (self.putty.strip() + self.putty, f"{bare_rsa} rsa-key-20260101\n" * 2),
            "PuTTY and a line run together": (f"{self.putty.strip()}{one}\n", f"{bare_rsa} rsa-key-20260101\n{one}\n"),
            "RFC 4716 with a long comment": (
                self.putty.replace('"rsa-key-20260101"', "a comment \\\nin two lines\nx-note: b"),
                f"{bare_rsa} a comment in two lines\n",
            ),
            "wrapped at 76 columns": (in_lines(rsa.strip(), 76) + f"{one}\n".encode(), f"{rsa}{one}\n"),
            "wrapped within its comment": (in_lines(f"{bare_rsa} {long_comment}", 76), f"{bare_rsa} {long_comment}\n"),
            "wrapped at its spaces": (rsa.replace(" ", "\n"), rsa),
            "wrapped, and joined by spaces": (" ".join(textwrap.wrap(rsa, 76)) + "\n", rsa),
            "without its type": (f"{one.split()[1]} a\n{bare_rsa.split()[1]}\n", f"{one} a\n{bare_rsa}\n"),
            "without its type, and wrapped": (in_lines(bare_rsa.split()[1], 64), bare_rsa + "\n"),
            "with options": (f'no-pty,from="a,b" {one} a\n',) * 2,
            "ML-DSA": (ssh_line_of("ssh-mldsa44-ed25519@openssh.com", bytes(range(224)) * 6) + " a\n",) * 2,
            "a password as its comment": (f"{one} a (Passphrase: hunter2)\n", f"{one}\n"),
            "a password below": (f"{one} a\n# PW: hunter2\nPasswort hunter2\n", f"{one} a\n"),
            "harmless words": (f"{one} 1Password, passwordless, no passphrase\n",) * 2,
            "age with spaces": (f"{age.strip()} \n {other_age.strip()}\t\n", age + other_age),
            "age run together": (age.strip() + other_age, age + other_age),
            "age with a comma and a comment": (f"{age.strip()}, {other_age.strip()} # a\n", f"# a\n{age}{other_age}"),
            "a plugin of age": (plugin_recipient("fido2-hmac", 160) + "\n",) * 2,
            "armour run together": (armour.strip() + armour, armour * 2),
            "a password below armour": (armour + "Password: hunter2\n", armour),
        }
        cluttered = {
            "a word below": f"{one}\nhunter2\n",
            "a word in front": f"hunter2 {one}\n",
            "a word below armour": armour + "hunter2\n",
            "a word behind packets": binary + b"\nhunter2\n",
            "a word in Latin-1": f"{one}\nGrüße\n".encode("latin1"),
            "a second key that is cut short": f"{one}\n{two[:-6]} laptop\n",
            "options that could be a comment": f"{one} a no-pty {two}\n",
            "options run into a comment": f'{one} afrom="a"{two}\n',
        }
        return mended, cluttered

    def of_certificates(self):
        def certify(name, issuer, extension):
            signing = f"-CA {issuer}.pem -CAkey {issuer}.key" if issuer else ""
            return self.sh(
                f"openssl req -x509 -newkey rsa:1024 -nodes -keyout {name}.key -subj /CN={name} {signing} "
                f"-addext basicConstraints={extension} | tee {name}.pem"
            )

        root, middle = certify("root", "", "CA:TRUE"), certify("middle", "root", "CA:TRUE")
        own = certify("own", "middle", "CA:FALSE")
        self.own_key, self.own_certificate = self.sh("cat own.key"), own
        bundle = "openssl crl2pkcs7 -nocrl -certfile root.pem -certfile middle.pem -certfile own.pem"
        own_der, root_der = (self.sh(f"openssl x509 -in {name}.pem -outform DER") for name in ("own", "root"))
        self.bundle, chain = self.sh(f"{bundle} -outform DER"), own + middle + root
        return {
            "the authority first": (root + middle + own, chain),
            "the authority first, and a gap": (root + own, own + root),
            "certificates run together": (own.strip() + middle, own + middle),
            "a word below a certificate": (self.sh("openssl x509 -in own.pem -text") + b"hunter2\n", own),
            "a word in Latin-1 below a certificate": (own + "Paßwort hunter2\n".encode("latin1"), own),
            "a word behind DER": (own_der + b"\nhunter2\n", own_der),
            "two of DER": (root_der + own_der, own + root),
            "PKCS #7": (self.bundle, chain),
            "PKCS #7 as BER": (with_open_lengths(self.bundle), chain),
            "PKCS #7 as PEM": (self.sh(bundle).decode().encode("utf-16"), chain),
        }

    def of_archivers(self):
        content = self.sh("cat rsa.pub")
        with zipfile.ZipFile(zipped := io.BytesIO(), "w") as archive:
            archive.writestr("id_rsa.pub", content)
        with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as archive:
            archive.add(self.folder / "rsa", "id_rsa")
        return {
            "zip": zipped.getvalue(),
            "zip in base64": base64.encodebytes(zipped.getvalue()),
            "tar.gz": packed.getvalue(),
            **{f"tar of {form}": self.sh(f"tar --format {form} -c rsa.pub") for form in ("gnu", "posix", "v7")},
            "gzip": gzip.compress(content),
            "bzip2": bz2.compress(content),
            "xz": lzma.compress(content),
            "lzma": lzma.compress(content, lzma.FORMAT_ALONE),
            "ar": self.sh("ar rc packed.a rsa.pub; cat packed.a"),
            # Only how these start is as their programs write it.
            "7-Zip": b"7z\xbc\xaf\x27\x1c\0\4" + content,
            "RAR": b"Rar!\x1a\x07\1\0" + content,
            "Zstandard": b"\x28\xb5\x2f\xfd" + content,
            "LZ4": b"\x04\x22\x4d\x18" + content,
            "cpio": b"070701" + content + b"TRAILER!!!",
        }
