from .name_servers import TSIG_FILE


def zone_config(folder, server, **more):
    """The [zone] section for one of our test servers."""
    (folder / "tsig.key").touch(0o600)
    (folder / "tsig.key").write_text(TSIG_FILE)
    return {"server": server.address, "tsig_key_file": str(folder / "tsig.key"), **more}
