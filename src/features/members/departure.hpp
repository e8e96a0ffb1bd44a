#pragma once

#include "dka/core/registration/fingerprints.hpp"

namespace dka::members {

// It deletes a member's keys under every spelling, tag and selector, and any of `also` that are left, and returns how
// many there were. The row of the history that says why must come just before, as `reinstate` goes by that.
std::size_t take_keys_away(store::Transaction& transaction, const Address& address, LetterCase letter_case,
                           const registration::FingerprintsAhead& fingerprints, std::span<const RecordName> also = {});

}  // namespace dka::members
