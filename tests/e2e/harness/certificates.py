import datetime
import ssl

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization as form
from cryptography.hazmat.primitives.asymmetric import ec


class Authority:
    def __init__(self, folder, name="authority"):
        self.folder, self.key = folder, ec.generate_private_key(ec.SECP256R1())
        self.name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
        self.file = folder / f"{name}.pem"
        only_signs_certificates = x509.KeyUsage(*[False] * 5, True, *[False] * 3)
        self.file.write_bytes(
            self._sign(self.name, self.key, 3650, x509.BasicConstraints(True, None), only_signs_certificates)
        )

    def _sign(self, subject, key, days, *extensions):
        now = datetime.datetime.utcnow()
        builder = x509.CertificateBuilder(
            self.name,
            subject,
            key.public_key(),
            x509.random_serial_number(),
            now - datetime.timedelta(30),
            now + datetime.timedelta(days),
        )
        # Python 3.13 insists on all that RFC 5280 asks for.
        for extension in extensions:
            builder = builder.add_extension(extension, critical=not isinstance(extension, x509.SubjectAlternativeName))
        return (
            builder.add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
            .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(self.key.public_key()), critical=False)
            .sign(self.key, hashes.SHA256())
            .public_bytes(form.Encoding.PEM)
        )

    def issue(self, *names, days=90):
        """Returns the files of the certificate and its key."""
        key = ec.generate_private_key(ec.SECP256R1())
        stem = self.folder / f"{names[0]}-{x509.random_serial_number() % 10**8}-"
        certificate, key_file = stem.with_name(stem.name + "cert.pem"), stem.with_name(stem.name + "key.pem")
        certificate.write_bytes(
            self._sign(
                x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, names[0])]),
                key,
                days,
                x509.SubjectAlternativeName([x509.DNSName(n) for n in names]),
            )
        )
        key_file.write_bytes(key.private_bytes(form.Encoding.PEM, form.PrivateFormat.PKCS8, form.NoEncryption()))
        key_file.chmod(0o600)
        return certificate, key_file

    def server_context(self, *names):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(*self.issue(*names))
        return context
