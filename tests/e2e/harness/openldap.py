"""A directory of people in the real OpenLDAP."""
import glob
import os

from . import Peer, free_port, run, unpacked

BASE = "dc=example,dc=com"
ADMIN, READER, PASSWORD = f"cn=admin,{BASE}", f"cn=dkad,{BASE}", "secret"


def person(name, *more):
    lines = [f"dn: uid={name},{BASE}", "objectClass: inetOrgPerson", f"cn: {name}", f"sn: {name}", *more]
    return "\n".join([*lines, f"mail: {name}@example.com", "", ""])


class OpenLdap(Peer):
    """It gives the reader 20 entries at most, unless they are asked for in pages."""

    def __init__(self, folder):
        port, data = free_port(), folder / "ldap"
        self.url = f"ldap://127.0.0.1:{port}"
        data.mkdir()
        schemas = [unpacked(f"etc/ldap/schema/{name}.schema") for name in ("core", "cosine", "inetorgperson", "misc")]
        (folder / "slapd.conf").write_text(
            "".join(f"include {schema}\n" for schema in schemas)
            + f"""modulepath {unpacked("usr/lib/ldap")}
moduleload back_mdb
moduleload ppolicy
sizelimit size.soft=20 size.hard=20 size.prtotal=unlimited
database mdb
suffix {BASE}
rootdn {ADMIN}
rootpw {PASSWORD}
directory {data}
dbnosync
overlay ppolicy
"""
        )
        libraries = ":".join(glob.glob(str(unpacked("usr/lib/*-linux-*"))))
        command = [unpacked("usr/sbin/slapd"), "-d", "0", "-f", folder / "slapd.conf", "-h", self.url]
        environment = {**os.environ, "LD_LIBRARY_PATH": libraries}
        super().__init__(*command, log=folder / "slapd.log", port=port, env=environment)
        self.change(
            f"dn: {BASE}\nobjectClass: domain\n\n"
            f"dn: {READER}\nobjectClass: person\nsn: dkad\nuserPassword: {PASSWORD}\n"
        )

    def change(self, ldif):
        run("ldapmodify", "-a", "-x", "-H", self.url, "-D", ADMIN, "-w", PASSWORD, input=ldif)

    def search(self, *flags, **options):
        login = ["-x", "-H", self.url, "-D", READER, "-w", PASSWORD]
        return run("ldapsearch", *login, "-b", BASE, *flags, "(mail=*)", "*", "+", **options).stdout
