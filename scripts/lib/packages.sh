# shellcheck shell=bash
# What the scripts need, and how they get it. A need is written as in a package's Depends field, so apt chooses among
# the names that different releases use.
source scripts/lib/progress.sh

mapfile -t BUILD_PACKAGES < <(sed -nE 's/^[^# ]+ +[^ ]+ +[^ ]+ +//p' cmake/libraries.txt | sort -u)
BUILD_PACKAGES+=(ca-certificates 'cmake (>= 3.25)' 'g++ (>= 4:12)' ninja-build 'pkgconf | pkg-config')

export UNIT_TEST_PACKAGES=(libgmock-dev libgtest-dev)

export END_TO_END_PACKAGES=(
    age bind9-dnsutils curl dirmngr gettext git gnupg gpg-wks-client iproute2 jq ldap-utils libnet-ssleay-perl make mount
    netbase openapi-specification openssh-client openssl rsync sq strace swaks
    dropbear-bin gnutls-bin golang-go golang-golang-x-mod-dev jose libfaketime minisign putty-tools signify-openbsd
    python3-aiosmtpd python3-certbot python3-cryptography python3-dkim python3-dnslib python3-dnspython python3-nacl
    python3-pytest python3-pytest-timeout python3-pytest-xdist python3-seccomp python3-selenium
    python3-jsonschema python3-yaml
)

# The same, for a system without apt: see `require`.
export END_TO_END_TOOLS=(
    age chromedriver curl dig dirmngr git go gpg ip jq ldapsearch make msgfmt openssl rsync sq ssh-keygen strace swaks
    certtool dropbearconvert jose minisign puttygen signify-openbsd
    python:{aiosmtpd,certbot,cryptography,dkim,dns,dnslib,nacl,pytest,pytest_timeout,seccomp,selenium,xdist}
    python:{jsonschema,yaml}
)

export TEST_SERVERS=(
    bind9 certbot dovecot-core dovecot-imapd dovecot-sieve knot nginx openssh-server pebble postfix postgresql promtool
    slapd systemd unbound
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

has_apt() {
    command -v apt-get >/dev/null && command -v dpkg >/dev/null
}

refresh_package_lists() {
    if [[ -z ${lists_are_fresh:-} ]]; then
        echo "Fetching the lists of packages"
        as_root apt-get update -qq
    fi
    lists_are_fresh=yes
}

are_installed() {
    local plan
    plan=$(LC_ALL=C apt-get satisfy --simulate --no-install-recommends "$@" 2>/dev/null) && [[ $plan != *$'\nInst '* ]]
}

is_offered() {
    refresh_package_lists >&2
    [[ $(LC_ALL=C apt-cache policy "^$1\$") == *"Candidate: "[0-9]* ]]
}

# Installs those that are missing, where there is apt. For libraries and tools only: see unpack_servers.
install_packages() {
    if (($# == 0)) || ! has_apt || are_installed "$@"; then
        return
    fi
    refresh_package_lists
    local log
    log=$(mktemp)
    # apt reports its progress on a descriptor of its own, which must be opened after sudo has closed the others.
    # shellcheck disable=SC2016
    if ! as_root sh -c 'DEBIAN_FRONTEND=noninteractive exec apt-get "$@" 3>&1' apt-get \
        satisfy -q -y --no-install-recommends --no-remove -o APT::Status-Fd=3 "$@" </dev/null 2>&1 | tee "$log" |
        sed -unE 's/^dlstatus:[^:]*:([0-9]+).*/progress \1 Downloading/p
                  s/^pmstatus:[^ ]*:([0-9]+)[.,][0-9]+:.*/progress \1 Installing/p' | show_progress; then
        grep -vE '^(dl|pm)status:' "$log" | tail -n 25 >&2
        rm "$log"
        return 1
    fi
    rm "$log"
}

# require NEED... stops with a list of those that are missing. A need is a program, PROGRAM:LEAST-VERSION, or
# python:MODULE.
require() {
    local need name least found missing=()
    for need in "$@"; do
        IFS=: read -r name least <<<"$need"
        if [[ $name == python ]]; then
            /usr/bin/python3 -c "import $least" 2>/dev/null || missing+=("the Python module $least")
        elif ! command -v "$name" >/dev/null; then
            missing+=("$name${least:+ $least or later}")
        elif [[ $least ]]; then
            found=$("$name" --version | grep -oE '[0-9]+(\.[0-9]+)+' | sed -n 1p)
            printf '%s\n' "$least" "$found" | sort --check=quiet --version-sort ||
                missing+=("$name $least or later (found $found)")
        fi
    done
    ((${#missing[@]})) || return 0
    printf 'These are missing:\n%s\n' "$(printf '    %s\n' "${missing[@]}")" >&2
    return 1
}

package_holding() {
    case $1 in
    postgresql) apt-cache depends postgresql | grep -oE 'postgresql-[0-9]+$' ;;
    promtool) is_offered promtool && echo promtool || echo prometheus ;;
    *) echo "$1" ;;
    esac
}

# Installing a server's package would start it, and perhaps replace the machine's own. So these are only unpacked,
# under build/peers, and the tests run them from there. The libraries that they need are installed.
unpack_servers() {
    local package wanted=() download libraries
    for package in "$@"; do
        [[ -e build/peers/.unpacked-$package ]] || wanted+=("$package")
    done
    if ((${#wanted[@]} == 0)) || ! has_apt; then
        return
    fi
    refresh_package_lists
    echo "Unpacking into build/peers: ${wanted[*]}"
    download=$(mktemp -d)
    for package in "${wanted[@]}"; do
        package=$(package_holding "$package")
        (cd "$download" && apt-get download -qq -o APT::Sandbox::User="$(id -un)" "$package")
    done
    mapfile -t libraries < <(for package in "$download"/*.deb; do
        dpkg-deb --field "$package" Depends && dpkg-deb --field "$package" Pre-Depends
    done | tr , '\n' | awk '$1 ~ /^lib|-libs$|^postgresql-client-/ && $1 !~ /^lib(js|llvm|pam-)/')
    install_packages "${libraries[@]}"
    mkdir -p build/peers
    for package in "$download"/*.deb; do
        dpkg-deb --extract "$package" build/peers
    done
    rm -r "$download"
    touch "${wanted[@]/#/build/peers/.unpacked-}"
}
