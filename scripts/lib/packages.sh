# shellcheck shell=bash
# The Debian 12 packages that the scripts need, and how they get them.

export BUILD_PACKAGES=(
    ca-certificates ccache cmake g++ ninja-build pkg-config
    libboost1.81-dev libc-ares-dev libcli11-dev libcurl4-openssl-dev libexpected-dev libfmt-dev libgmime-3.0-dev
    libidn2-dev libldns-dev libopendkim-dev libpq-dev librnp-dev libseccomp-dev libspdlog-dev libsqlite3-dev libssl-dev
    libsystemd-dev libtomlplusplus-dev nlohmann-json3-dev
)

export TEST_PACKAGES=(
    age bind9-dnsutils curl dirmngr gnupg gpg-wks-client iproute2 jq libgmock-dev libgtest-dev libnet-ssleay-perl mount
    netbase openssh-client openssl postgresql-client-15 sq strace swaks
    python3-aiosmtpd python3-certbot python3-cryptography python3-dkim python3-dnslib python3-dnspython python3-nacl
    python3-pytest python3-pytest-timeout python3-pytest-xdist python3-seccomp python3-selenium
    # Chromium's libraries want a session bus, and any other choice would bring in systemd and the system bus.
    chromium chromium-driver dbus-x11
)

export TEST_SERVERS=(
    bind9 certbot dovecot-core dovecot-imapd knot nginx openssh-server pebble postfix postgresql-15 prometheus systemd
    unbound
)

as_root() {
    if [[ $EUID -eq 0 ]]; then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        echo "This step needs root, and sudo is not installed: $*" >&2
        return 1
    fi
}

refresh_package_lists() {
    [[ -n ${lists_are_fresh:-} ]] || as_root apt-get update -qq
    lists_are_fresh=yes
}

# Installs those that are missing. For libraries and tools only: see unpack_servers.
install_packages() {
    local package missing=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    echo "Installing ${missing[*]}"
    refresh_package_lists
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y --no-install-recommends --no-remove "${missing[@]}" </dev/null >/dev/null
}

# Installing a server's package would start it, and perhaps replace the machine's own. So these are only unpacked,
# under build/peers, and the tests run them from there. The libraries that they need are installed.
unpack_servers() {
    local package download libraries
    for package in "$@"; do
        [[ ! -e build/peers/.unpacked-$package ]] || continue
        echo "Unpacking $package into build/peers"
        refresh_package_lists
        download=$(mktemp -d)
        (cd "$download" && apt-get download -qq -o APT::Sandbox::User="$(id -un)" "$package")
        mapfile -t libraries < <(dpkg-deb --field "$download"/*.deb Depends Pre-Depends | tr , '\n' |
            sed 's/^[A-Za-z-]*://' | awk '$1 ~ /^lib|-libs$/ && $1 !~ /^lib(js|llvm|pam)/ { print $1 }')
        install_packages "${libraries[@]}"
        mkdir -p build/peers
        dpkg-deb --extract "$download"/*.deb build/peers
        rm -r "$download"
        touch "build/peers/.unpacked-$package"
    done
}
