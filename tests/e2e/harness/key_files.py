"""Key files as people's tools make them. The page's script and the C++ must both get each of them right."""
import base64
import hashlib
import io
import json
import os
import re
import tarfile
import textwrap

from . import ROOT, openpgp, run
from .keys import GnuPG

# Written by keytool of OpenJDK 17, sq 1.3 and GnuPG 2.4.7, which Debian 12 lacks or which would be large to install.
FILES = ROOT / "tests/e2e/key-files"
# As sq and gpg printed them.
FINGERPRINTS = {
    "public-version-5-ed448.pgp": "0FB1FE7E075D59CC625B0DE6513F109F9402E2C985B61BFA8B0369AF4F9E4C7A",
    "public-version-6-cv25519.pgp": "479E83E09B6776939D9525F3B3FDD19BE17BCB16B5932408756A6FAAD6BD6BF4",
    "public-version-6-rsa3k.pgp": "0137BFB4304D02391AD9C45AC9D4A75F69A5D1F6AC3F5BE83F360DBCDC747B31",
}
STARTS = {
    "paperkey": b"# Secret portions of key ",
    "PASERK": b"k4.secret.",
    "a signer of Go's notes": b"PRIVATE+KEY+example+",
    "KeePass": bytes.fromhex("03d9a29a67fb4bb5"),
    "a keychain": b"kych\0\1\0\0",
    "CNG": b"ECS2\x20\0\0\0",
    "OpenVPN": b"-----BEGIN OpenVPN Static key V1-----\n",
    "Tor": b"== ed25519v1-secret: type0 ==\0\0\0",
    "BIP 32": b"xprv9",
    "Nostr": b"nsec1",
    "SSH 1": b"SSH PRIVATE KEY FILE FORMAT 1.1\n\0",
}


def in_lines(text, width):
    return "".join(text[start:start + width] + "\n" for start in range(0, len(text), width)).encode()


def as_copied_from_a_page(file):
    return file.replace(b" ", "\u00a0".encode())


def in_tar(file):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for name, content in (("notes", b"a"), ("key", file)):
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return packed.getvalue()


WRAPPINGS = {
    "base64": base64.b64encode,
    "base64 in lines": lambda file: base64.encodebytes(file).replace(b"\n", b"\r\n"),
    "base64 among words": lambda file: b"Here it is:\n\n" + textwrap.indent(
        base64.encodebytes(file).decode(), "  ").encode() + b"\nRegards\n",
    "base64 in a quotation": lambda file: textwrap.indent(base64.encodebytes(file).decode(), "> ").encode(),
    "hex in a program": lambda file: f"char key[] = {{{', '.join(map('{:#04x}'.format, file))}}};".encode(),
    "a tar archive": in_tar,
    "a file that starts with a text": lambda file: "# Zoë's key\n".encode() + file,
    "base64url in JSON": lambda file: json.dumps([base64.urlsafe_b64encode(file).decode().strip("=")]).encode(),
    "base64 in JSON as PHP writes it": lambda file: json.dumps(
        {"a": base64.encodebytes(file).decode()}).replace("/", "\\/").encode(),
    "base64 twice": lambda file: base64.b64encode(base64.b64encode(file)),
    "base64 in UTF-16": lambda file: base64.encodebytes(file).decode().encode("utf-16"),
    "hex": lambda file: file.hex().encode(),
    "hex in lines": lambda file: in_lines(file.hex().upper(), 60),
    "hex in pairs": lambda file: in_lines(file.hex(":"), 48),
}
TEXT_WRAPPINGS = {
    "a byte-order mark and CRLF": lambda file: b"\xef\xbb\xbf" + file.replace(b"\n", b"\r\n"),
    "CR alone": lambda file: file.replace(b"\n", b"\r"),
    "no-break spaces": as_copied_from_a_page,
    "no-break spaces and UTF-16": lambda file: as_copied_from_a_page(file).decode().encode("utf-16"),
    "UTF-16": lambda file: file.decode().encode("utf-16"),
    "UTF-16 without a mark, and a stray byte": lambda file: file.decode().encode("utf-16-be") + b"\n",
    "a JSON string": lambda file: json.dumps({"notes": [file.decode()]}).encode(),
}


def wrapped(files):
    """Each as it is, and in each wrapping."""
    every = dict(files)
    for name, file in files.items():
        wrappings = WRAPPINGS | (TEXT_WRAPPINGS if file.isascii() and b"\0" not in file else {})
        every |= {f"{name}, in {how}": wrap(file) for how, wrap in wrappings.items()}
    return every


class KeyFiles:
    def __init__(self, folder):
        self.folder = folder
        self.private = {path.name: path.read_bytes() for path in FILES.glob("private-*")}
        self.public = {path.name: path.read_bytes() for path in FILES.glob("public-*")}
        # For some public files: the kind of each key, and the fingerprint that its own tool prints.
        self.known = {name: [(f"OpenPGP version {name[15]}", each)] for name, each in FINGERPRINTS.items()}
        for add in (self.of_openssl, self.of_ssh, self.of_openpgp, self.of_age, self.of_signers, self.in_settings):
            add()

    def sh(self, script):
        return run("bash", "-eo", "pipefail", "-c", script, cwd=self.folder, text=False).stdout

    def add_known(self, name, file, *keys):
        self.public[name], self.known[name] = file, list(keys)

    def of_openssl(self):
        for kind, options in {
            "RSA": "", "EC": "-pkeyopt ec_paramgen_curve:P-256", "Ed25519": "", "Ed448": "", "X25519": "", "X448": "",
        }.items():
            self.private[f"{kind} as PEM"] = self.sh(f"openssl genpkey -algorithm {kind} {options} | tee {kind}")
            self.private[f"{kind} as DER"] = self.sh(f"openssl pkey -in {kind} -outform DER")
            self.private[f"{kind} as text"] = self.sh(f"openssl pkey -in {kind} -text -noout")
            self.public[f"{kind} as text"] = self.sh(f"openssl pkey -in {kind} -text_pub -noout")
            printed = self.sh(f"openssl pkey -in {kind} -pubout -outform DER | openssl sha256").decode().split()[-1]
            for form in ("PEM", "DER"):
                file = self.sh(f"openssl pkey -in {kind} -pubout -outform {form}")
                self.add_known(f"{kind} as {form}", file, (f"{kind} public key", printed))
        for form in ("PEM", "DER"):
            file = self.sh(f"openssl rsa -in RSA -RSAPublicKey_out -outform {form}")
            self.add_known(f"PKCS #1 as {form}", file, *self.known["RSA as PEM"])
        spaced = self.public["RSA as PEM"].replace(b"MII", b"M II")
        self.add_known("PEM with a stray space", spaced, *self.known["RSA as PEM"])
        self.add_known("no key", self.sh("openssl genpkey -genparam -algorithm DH -pkeyopt group:ffdhe2048"))
        certificates = []
        for kind in ("RSA", "EC"):
            self.sh(f"openssl req -x509 -key {kind} -subj /CN=example -out {kind}.crt")
            printed = self.sh(f"openssl x509 -in {kind}.crt -noout -fingerprint -sha256").decode().split("=")[1]
            certificates.append(("X.509 certificate", printed.strip()))
        self.add_known("a chain", self.sh("openssl x509 -in RSA.crt -text; cat EC.crt"), *certificates)
        self.add_known("a certificate as DER", self.sh("openssl x509 -in EC.crt -outform DER"), certificates[1])
        for name, script in {
            "PKCS #8": "openssl pkcs8 -topk8 -nocrypt -in RSA -outform DER",
            "PKCS #8 with a password": "openssl pkcs8 -topk8 -in EC -outform DER -passout pass:a",
            "PKCS #12": "openssl pkcs12 -export -in EC.crt -inkey EC -passout pass:a",
            "PKCS #12 in clear": "openssl pkcs12 -export -in EC.crt -inkey EC -keypbe NONE -passout pass:",
            "DER and a line break": "openssl pkey -in EC -outform DER; echo",
            "DER after a certificate": "openssl x509 -in EC.crt -outform DER; openssl pkey -in EC -outform DER",
            "DER after its parameters": "openssl ecparam -name prime256v1 -genkey -outform DER",
            "PEM without its BEGIN line": "grep -v -e ----- RSA",
            "PEM that is labelled public": "sed s/PRIVATE/PUBLIC/ EC",
            "PVK": "openssl rsa -in RSA -outform PVK -pvk-none",
            "MSBLOB": "openssl rsa -in RSA -outform MSBLOB",
            "certtool's text of RSA": "certtool --key-info --infile RSA | sed /-----BEGIN/Q",
            "certtool's text of EC": "certtool --key-info --infile EC | sed /-----BEGIN/Q",
        }.items():
            self.private[name] = self.sh(script)
        for name, script in {
            "PKCS #7": "openssl crl2pkcs7 -nocrl -certfile RSA.crt -outform DER",
            "PKCS #12 of certificates": "openssl pkcs12 -export -nokeys -in EC.crt -passout pass:",
            "a request": "openssl req -new -key EC -subj /CN=example -outform DER",
            "a curve's parameters": "openssl ecparam -name prime256v1 -param_enc explicit -outform DER",
            "a curve's parameters as text": "openssl ec -in EC -pubout -param_enc explicit | openssl ec -pubin -text",
            "MSBLOB": "openssl rsa -in RSA -pubout -outform MSBLOB",
            "certtool's text": "certtool --pubkey-info --load-privkey RSA",
        }.items():
            self.public[name] = self.sh(script)

    def add_ssh(self, name, file):
        (self.folder / "listed").write_bytes(file)
        lines = self.sh("ssh-keygen -l -f listed").decode().splitlines()
        self.add_known(name, file, *((f"OpenSSH {line.split('(')[-1][:-1]}", line.split()[1]) for line in lines))

    def of_ssh(self):
        for kind in ("ed25519", "ecdsa", "rsa"):
            self.sh(f"ssh-keygen -t {kind} -b {2048 if kind == 'rsa' else 384} -N '' -C '(private-key)' -f {kind}")
            self.private[f"OpenSSH {kind}"] = self.sh(f"cat {kind}")
            self.private[f"Dropbear {kind}"] = self.sh(f"dropbearconvert openssh dropbear {kind} bear; cat bear")
            self.add_ssh(f"OpenSSH {kind}", self.sh(f"cat {kind}.pub"))
            self.sh(f"ssh-keygen -s ed25519 -I a {kind}.pub")
            self.add_ssh(f"a certificate for {kind}", self.sh(f"cat {kind}-cert.pub"))
        lines = self.sh("cat ed25519.pub rsa.pub").splitlines(True)
        options = b'command="a \\" ' + lines[1].strip() + b'" '
        self.add_ssh("authorized_keys", b"# " + lines[1] + options + b"".join(lines))
        fields = (b"sk-ssh-ed25519@openssh.com", os.urandom(32), b"ssh:")
        blob = b"".join(len(field).to_bytes(4, "big") + field for field in fields)
        self.add_ssh("a security key", fields[0] + b" " + base64.b64encode(blob) + b"\n")
        self.add_known("RFC 4716", self.sh("ssh-keygen -e -f rsa.pub"), *self.known["OpenSSH rsa"])
        self.public["an SSH signature"] = self.sh("echo a | ssh-keygen -Y sign -n file -f ed25519")
        self.private["OpenSSH without its BEGIN line"] = self.sh("grep -v -e ----- ed25519")
        for name, form in (("PuTTY", "private"), ("SSH.com", "private-sshcom")):
            self.private[name] = self.sh(f"puttygen rsa -O {form} -o converted; cat converted")
        self.private["SSH.com without its BEGIN line"] = self.sh("grep -v -e ---- -e : converted")

    def of_openpgp(self):
        with GnuPG(self.folder / "gnupg") as gpg:
            keys = [gpg.generate("bob@example.com", algorithm) for algorithm in ("future-default", "rsa")]
            known = [("OpenPGP version 4", fingerprint) for fingerprint in keys]
            self.add_known("OpenPGP", gpg.export(keys[0]), known[0])
            self.add_known("two OpenPGP keys", gpg.export(), *known)
            self.add_known("OpenPGP in armour", "Schlüssel:\n".encode() + gpg.export("--armor", keys[1]), known[1])
            secret = gpg("--export-secret-keys", text=False).stdout
            self.private |= {
                "OpenPGP": secret,
                "OpenPGP cut short": secret[:400],
                "OpenPGP after a certificate": gpg.export() + secret,
                "OpenPGP's subkeys": gpg("--export-secret-subkeys", text=False).stdout,
                "OpenPGP in armour": gpg("--export-secret-keys", "--armor", text=False).stdout,
                "OpenPGP in armour that is labelled public": openpgp.armoured(secret),
                "gpg-agent's file": next((gpg.home / "private-keys-v1.d").iterdir()).read_bytes(),
            }
            self.public["a revocation certificate"] = next((gpg.home / "openpgp-revocs.d").iterdir()).read_bytes()
        self.public["random bytes that start like a secret key"] = b"\x94\x50\4\0\0\0\0\1" + b"a" * 74 + b"\xb0\1aa"
        for algorithm in (1, 15, 19, 27):
            alone = b"\xc7\x52\4time" + bytes([algorithm]) + b"\x99" * 76
            self.public[f"random bytes as long as a secret key of algorithm {algorithm}"] = alone
        self.public["random bytes with three letters like a user ID"] = alone + b"\xb4\3abc" + b"\x11" * 40
        self.private["OpenPGP 3 with two user IDs"] = b"\x94\x52\3" + b"\x99" * 81 + b"\xb4\3abc\xb4\3def"
        for version in (2, 3):
            old = b"\x94\x64" + bytes([version]) + b"time\0\0\1\1\xff\x7f".ljust(99, b"\x99")
            self.private[f"OpenPGP {version} with a user ID and a trust packet"] = old + b"\xb4\3abc\xb0\1\7"
        for name, start in {"RSA": b"\1\7\xff\x7f", "a curve": b"\x13\5\x2b\x81\4\0\x22"}.items():
            self.private[f"OpenPGP of {name} with a damaged secret"] = b"\x94\x64\4time" + start.ljust(95, b"\x99")
        for version in (4, 6):
            for algorithm in (openpgp.X25519, openpgp.X448, openpgp.ED25519, openpgp.ED448):
                key = openpgp.Key(version, algorithm)
                self.private[f"OpenPGP {version} of algorithm {algorithm}"] = key.secret_packet()
            unknown = bytearray(key.secret_packet())
            unknown[7] = 99
            self.private[f"OpenPGP {version} of an unknown algorithm"] = bytes(unknown)
            self.private[f"OpenPGP {version} with one secret subkey"] = (
                key.packet + key.user_id("bob@example.com") + key.secret_packet(openpgp.SECRET_SUBKEY)
            )

    def of_age(self):
        self.private["age"] = self.sh("age-keygen | tee age")
        recipient = self.sh("age-keygen -y age")
        self.add_known("age", recipient, ("age", recipient.decode().strip()))
        self.add_known("age, mistyped", recipient[:20] + (b"p" if recipient[20:21] == b"q" else b"q") + recipient[21:])
        commented = "# Zoë's laptop. It has the private key:\n".encode() + recipient
        self.add_known("age with a comment", commented, *self.known["age"])

    def of_signers(self):
        self.sh("signify-openbsd -G -n -p signify.pub -s signify.sec; signify-openbsd -S -s signify.sec -m age")
        self.sh("minisign -G -W -p minisign.pub -s minisign.sec; minisign -S -s minisign.sec -m age")
        for tool, signature in (("signify", "age.sig"), ("minisign", "age.minisig")):
            self.private[tool] = self.sh(f"cat {tool}.sec")
            self.private[f"{tool} without its comment"] = self.sh(f"tail -n 1 {tool}.sec")
            self.public[tool] = self.sh(f"cat {tool}.pub")
            self.public[f"a signature of {tool}"] = self.sh(f"cat {signature}")
        for algorithm in ("ES256", "RS256", "HS256"):
            self.private[f"a JWK for {algorithm}"] = self.sh(f"""jose jwk gen -i '{{"alg":"{algorithm}"}}' | tee jwk""")
        self.private["a JWK set"] = self.sh("""jose jwk gen -s -i '{"alg":"ES384"}' | tee jwk""")
        self.public["a JWK set"] = self.sh("jose jwk pub -s -i jwk")
        private, public = (json.loads(files["a JWK set"])["keys"][0] for files in (self.private, self.public))
        self.private["a JWK in an array"] = json.dumps([public, private], indent=2).encode()
        self.private["a JWK without its type"] = json.dumps(private | {"kty": None}).encode()
        self.private["a JWK as Python prints it"] = repr(private).encode()
        self.private["a JWK as YAML"] = "".join(f"{name}: {value}\n" for name, value in private.items()).encode()
        self.private["a JWK with escapes"] = json.dumps(private).replace('"d"', '"\\u0064"').encode()
        self.public["a JWK beside other members"] = json.dumps([public | {"more": {"d": "a"}}, {"k": "a"}]).encode()

    def in_settings(self):
        key = base64.b64encode(hashlib.sha256(b"any").digest()).decode()
        peer = f"[Peer]\nPublicKey = {key}\nAllowedIPs = 192.0.2.0/24\n"
        xml = f"<RSAKeyValue><Modulus>{key}</Modulus><Exponent>AQAB</Exponent></RSAKeyValue>"
        private = {
            "WireGuard": f"[Interface]\nPrivateKey = {key}\nListenPort = 51820\n\n{peer}",
            "WireGuard's preshared key": f"{peer}PresharedKey={key}\n",
            "WireGuard without a digit": "PrivateKey = /FbGcHdIeJfKgLhMiNjOkPlQmRnSoTpUqVrWsXtYuEE=",
            "WireGuard on one line": f"> [Interface] PrivateKey = {key} ListenPort = 51820",
            "OpenWrt": f"config interface 'wg0'\n\toption private_key '{key}'\n",
            "MikroTik": f'/interface wireguard add name=wg0 private-key="{key}"\n',
            "OpenBSD": f"wgkey {key} wgport 51820\n",
            "XML": f"<tunnel><privkey>{key}</privkey></tunnel>",
            "a sentence": f"Here is my private key: {key}.",
            "YAML's next line": f"PRIVATE_KEY_B64: |\n  {key}\n",
            "YAML": f'tunnels:\n  - private-key: "{key}"\n',
            "the environment": f"export WALLET_PRIVATE_KEY=0x{base64.b64decode(key).hex()}\n",
            "a JSON member": json.dumps({"publicKey": key, "secretKey": key}),
            "BIND": f"Private-key-format: v1.3\nAlgorithm: 15 (ED25519)\nPrivateKey: {key}\n",
            "TSIG": f'key "a" {{\n\talgorithm hmac-sha256;\n\tsecret "{key}";\n}};\n',
            ".NET": xml.replace("</Exponent>", f"</Exponent><D>{key}</D>"),
            "Ethereum": json.dumps({"crypto": {"ciphertext": "00" * 32, "kdf": "scrypt", "kdfparams": {}}}),
            "an age plugin": "AGE-PLUGIN-YUBIKEY-1" + re.sub(r"\W", "Q", key.upper()) + "\n",
        }
        public = {
            "WireGuard": key + "\n",
            "WireGuard's peer": peer,
            "a template": f"[Interface]\nPrivateKey = <put your private key here>\n{peer}",
            "a path": json.dumps({"private_key": "/home/alice/keys/2026/the-one-for-signing-all-of-the-releases"}),
            "a private key's name": json.dumps({"private_key_id": base64.b64decode(key).hex()}),
            "a private key's hash": json.dumps({"sha256_of_private_key": base64.b64decode(key).hex()}),
            "a private key's place": json.dumps({"private_key": "projects/a1/locations/global/keyRings/b/keys/c"}),
            "a comment above": f"# The other half is in the safe, with the private key\n{key}\n",
            "a DNSKEY": f"example.com. IN DNSKEY 256 3 15 {key}\n",
            ".NET": xml,
            "words": "My private key stays at home. It starts with AGE-SECRET-KEY- as all of them do.\n",
        }
        self.private |= {name: text.encode() for name, text in private.items()}
        # Only how these start is as their programs write it.
        self.private |= {name: start + b"q7" * 50 for name, start in STARTS.items()}
        self.public |= {name: text.encode() for name, text in public.items()}
