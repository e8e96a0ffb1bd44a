# shellcheck shell=bash

# Prints "NAME <ADDRESS>" of whoever builds a package, as Debian's tools or git know them, or else nothing.
builder_as_maintainer() {
    local address name=${DEBFULLNAME:-}
    address=${DEBEMAIL:-$(git config user.email 2>/dev/null || true)}
    if [[ $address =~ ^(.*[^\ ])?\ *\<(.*)\>$ ]]; then
        name=${name:-${BASH_REMATCH[1]}}
        address=${BASH_REMATCH[2]}
    fi
    name=${name:-$(git config user.name 2>/dev/null || true)}
    [[ -z $address ]] || printf '%s <%s>\n' "${name:-${address%@*}}" "$address"
}
