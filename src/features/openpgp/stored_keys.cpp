#include "stored_keys.hpp"

#include "dka/base/base/fields.hpp"
#include "dka/base/base/text.hpp"

namespace dka::openpgp {
namespace {

using namespace requests;

std::string packed_parts(const std::vector<KeyPart>& parts) {
    Fields fields;
    for (const KeyPart& part : parts) {
        fields.push_back(pack({part.packet, pack(part.signatures), part.name, part.is_revoked ? "revoked" : ""}));
    }
    return pack(fields);
}

std::vector<KeyPart> unpacked_parts(std::string_view bytes) {
    std::vector<KeyPart> parts;
    for (const std::string& part : unpack(bytes)) {
        const Fields fields = unpack(part);
        parts.push_back({fields.at(0), unpack(fields.at(1)), fields.at(2), !fields.at(3).empty()});
    }
    return parts;
}

}  // namespace

std::string packed(const Certificate& certificate) {
    Fields keys;
    for (const PublicKey& key : certificate.keys) {
        Fields fields{packed_parts({key.primary}), packed_parts(key.user_ids), packed_parts(key.subkeys)};
        const auto& [version, algorithm, bits, created_at, expires_at, signed_at] = key.facts;
        for (const std::size_t number : {version, algorithm, bits, created_at, expires_at, signed_at}) {
            fields.push_back(std::to_string(number));
        }
        fields.push_back(packed_parts(key.revoked_elsewhere));
        keys.push_back(pack(fields));
    }
    return pack(keys);
}

Certificate unpacked(std::string_view bytes) {
    Certificate certificate;
    for (const std::string& key : unpack(bytes)) {
        const Fields fields = unpack(key);
        const auto number = [&](std::size_t index) -> std::size_t { return parse_number(fields.at(index)).value(); };
        certificate.keys.push_back({unpacked_parts(fields.at(0)).at(0),
                                    unpacked_parts(fields.at(1)),
                                    unpacked_parts(fields.at(2)),
                                    {number(3), number(4), number(5), number(6), number(7), number(8)},
                                    "",
                                    unpacked_parts(fields.at(9))});
    }
    return certificate;
}

}  // namespace dka::openpgp
