#pragma once

#include <functional>

#include "armour.hpp"
#include "dka/formats/keyfile/identity.hpp"

// All the keys that `identify` knows but those of OpenPGP, and where in a file they are.
namespace dka::keyfile {

struct FoundKey {
    KnownKey known;
    // It is the blob of OpenSSH, or the DER of a certificate or a SubjectPublicKeyInfo. It is empty for age.
    std::string bytes;

    bool is_ssh() const { return known.kind.starts_with("OpenSSH"); }
    bool is_x509() const { return known.kind.starts_with("X.509"); }
};

// A line with its end, or a block from its BEGIN to its END.
struct Piece {
    std::string_view text;
    std::optional<FoundKey> key;
    std::optional<Block> block;
};

// The pieces, end to end, are the whole text.
void for_each_piece(std::string_view text, const std::function<void(Piece)>& visit);

// It looks only at the element that the bytes start with.
std::optional<FoundKey> der_key_in(std::string_view bytes);

std::vector<FoundKey> keys_outside_openpgp(std::string_view file);

}  // namespace dka::keyfile
