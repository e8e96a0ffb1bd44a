#pragma once

#include "dka/formats/keyfile/certificates.hpp"

namespace dka::jobs {

namespace pgp = keyfile::pgp;
using pgp::Certificate;

// What a signature on this part of a certificate signs.
std::string subject_of(const pgp::Certificate& certificate, const pgp::Component& component);

// Whether it is by the key itself, or by a revoker that the key has designated.
bool has_authority(const pgp::Signature& signature, const pgp::Certificate& certificate);

// Drops the opinions of third parties, and puts each other signature, once, with what it signs. Clients do that too,
// so a revocation that stands in the wrong place still counts, and must not be lost with its neighbours.
void place_signatures(std::vector<pgp::Certificate>& certificates);

}  // namespace dka::jobs
