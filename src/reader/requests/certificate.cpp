#include "dka/reader/requests/certificate.hpp"

#include "dka/base/base/text.hpp"

namespace dka::requests {
namespace {

template <class Parts>
std::string joined(const Parts& parts) {
    std::string packets;
    for (const auto& part : parts) {
        packets += part.whole();
    }
    return packets;
}

}  // namespace

std::string KeyPart::whole() const {
    return packet + join(signatures, "");
}

std::string PublicKey::whole() const {
    return primary.whole() + joined(user_ids) + joined(subkeys);
}

std::vector<std::string> Certificate::fingerprints() const {
    std::vector<std::string> all(keys.size());
    std::ranges::transform(keys, all.begin(), [](const PublicKey& key) { return key.primary.name; });
    return all;
}

std::string Certificate::whole() const {
    return joined(keys);
}

}  // namespace dka::requests
