#pragma once

#include <set>

#include "dka/base/base/phrase.hpp"
#include "dka/base/base/result.hpp"
#include "dka/formats/keyfile/packets.hpp"

// OpenPGP's packets grouped into certificates (RFC 9580 §10.1).
namespace dka::keyfile::pgp {

// A key, a user ID or a user attribute, and the signatures that follow it.
struct Component {
    Packet packet;
    std::vector<Signature> signatures;
};

struct Certificate {
    Key key;
    Component primary;
    // All the others, in the order in which they first came.
    std::vector<Component> components;
    // The fingerprints of the keys that may revoke it.
    std::set<std::string_view> revokers;
};

// Adds those that `key` designates in its signatures on this component.
void add_revokers(std::set<std::string_view>& revokers, const Component& component, const Key& key);

// Each error is a clause: "it is…".
constexpr std::string_view holds_secrets = translatable("it holds secret key packets");
// What is missing may be a revocation, so the rest is not used either.
constexpr std::string_view is_damaged = translatable("it is damaged or cut short");

// The packets of a file that is binary, armoured however it was saved, or several such files one after the other.
Result<std::string> packets_of(std::string_view file);
// The same for a piece of a file, which is not UTF-16. It appends to `packets`, and returns what must go in front of
// the next piece. A packet or a line must fit into half of a piece that more follows.
Result<std::string> append_packets_of(std::string_view piece, bool has_more, std::string& packets);
// Whether it is UTF-8, but perhaps for a character that the next piece finishes.
bool is_text_piece(std::string_view piece, bool has_more);

// Whether a certificate begins among the packets that a binary file starts with, whatever follows.
bool starts_a_certificate(std::string_view file);

// At least one. What stands there twice is merged, except for signatures. Views point into `packets`.
Result<std::vector<Certificate>> certificates_in(std::string_view packets);

// In upper-case hex, as GnuPG prints it.
std::string printed(std::string_view fingerprint);

}  // namespace dka::keyfile::pgp
