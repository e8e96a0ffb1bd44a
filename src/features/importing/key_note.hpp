#pragma once

#include "dka/base/base/fields.hpp"

namespace dka::importing {

// The stage keeps this beside each key, for the rules and the report.
struct KeyNote {
    std::string place;
    bool is_openpgp = false;
    std::vector<std::string> fingerprints;
    std::vector<std::string> revoked;

    std::string packed() const { return pack({place, is_openpgp ? "OpenPGP" : "", pack(fingerprints), pack(revoked)}); }

    static KeyNote unpacked(std::string_view packed) {
        Fields fields = unpack(packed);
        return {std::move(fields.at(0)), !fields.at(1).empty(), unpack(fields.at(2)), unpack(fields.at(3))};
    }
};

}  // namespace dka::importing
