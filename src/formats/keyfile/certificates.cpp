#include "dka/formats/keyfile/certificates.hpp"

#include <map>
#include <tuple>

#include "armour.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"

namespace dka::keyfile::pgp {
namespace {

constexpr std::string_view is_none = translatable("it is not an OpenPGP certificate");
constexpr std::size_t most_packets = 50'000;
constexpr std::string_view has_too_many = translatable("it has more than 50000 packets");

// Text may start with a byte that a packet could start with. A key or a signature never is UTF-8 as a whole.
bool starts_with_packet(std::string_view rest, bool is_first) {
    const auto packet = Packet::take(rest);
    constexpr std::array openings{Tag::public_key, Tag::secret_key, Tag::signature, Tag::marker};
    return packet && (!is_first || is_among(packet->tag, openings));
}

class Grouping {
public:
    Result<void> add(const Packet& packet) {
        if (packet.is_secret()) {
            return fail("{}", holds_secrets);
        }
        if (packet.tag == Tag::public_key) {
            return start_certificate(packet);
        }
        if (packet.tag == Tag::signature) {
            signatures().push_back(Signature::parse(packet.body));
        } else if (packet.tag == Tag::compressed) {
            return fail("{}", certificates_.empty() ? is_none : translatable("it has compressed parts"));
        } else if (is_among(packet.tag, std::array{Tag::user_id, Tag::user_attribute, Tag::public_subkey})) {
            if (certificates_.empty()) {
                return fail("{}", is_none);
            }
            std::vector<Component>& components = certificates_[certificate_].components;
            component_ = places_.try_emplace({certificate_, packet.tag, packet.body}, components.size()).first->second;
            if (component_ == components.size()) {
                components.push_back({packet});
            }
        }
        return {};
    }

    std::vector<Certificate> take() { return std::move(certificates_); }

private:
    Result<void> start_certificate(const Packet& packet) {
        auto key = Key::parse(packet);
        if (!key) {
            const bool is_old = packet.body.starts_with(2) || packet.body.starts_with(3);
            return fail("{}",
                        is_old ? translatable("it has a key of version 3 or older, which RFC 9580 retires") : is_none);
        }
        certificate_ = places_.try_emplace({0, packet.tag, packet.body}, certificates_.size()).first->second;
        component_.reset();
        if (certificate_ == certificates_.size()) {
            certificates_.push_back({std::move(*key), {packet, std::exchange(before_any_key_, {})}});
        }
        return {};
    }

    std::vector<Signature>& signatures() {
        if (certificates_.empty()) {
            return before_any_key_;
        }
        Certificate& certificate = certificates_[certificate_];
        return (component_ ? certificate.components[*component_] : certificate.primary).signatures;
    }

    std::vector<Certificate> certificates_;
    std::vector<Signature> before_any_key_;
    std::map<std::tuple<std::size_t, Tag, std::string_view>, std::size_t> places_;
    std::size_t certificate_ = 0;
    std::optional<std::size_t> component_;
};

}  // namespace

void add_revokers(std::set<std::string_view>& revokers, const Component& component, const Key& key) {
    for (const Signature& signature : component.signatures) {
        if (signature.may_be_by(key.fingerprint)) {
            revokers.insert(signature.revokers.begin(), signature.revokers.end());
        }
    }
}

Result<std::string> packets_of(std::string_view file) {
    const std::string decoded = decode_text(file).value_or(std::string(file));
    const bool is_text = is_utf8(decoded);
    std::string packets;
    for (std::string_view rest = decoded; !(rest = trim_front(rest)).empty();) {
        if (!is_text && starts_with_packet(rest, packets.empty())) {
            packets += Packet::take(rest)->framed();
            continue;
        }
        const std::string_view words = rest.substr(0, find_block(rest));
        rest.remove_prefix(words.size());
        const bool is_binary = words.find('\0') != words.npos || (!is_text && !is_ascii(words.substr(0, 1)));
        if (!packets.empty() && is_binary) {
            return fail("{}", is_damaged);
        }
        const Block block = rest.empty() ? Block() : take_block(rest);
        if (block.label.starts_with("PGP ") && !contains(block.label, "MESSAGE")) {
            if (!block.bytes) {
                return fail("{}", is_damaged);
            }
            packets += *block.bytes;
        }
    }
    return packets;
}

bool starts_a_certificate(std::string_view file) {
    // A lone key packet could be chance.
    bool follows_key = false;
    while (const auto packet = Packet::take(file)) {
        if (follows_key && is_among(packet->tag, std::array{Tag::user_id, Tag::signature})) {
            return true;
        }
        follows_key = follows_key || (packet->tag == Tag::public_key && Key::parse(*packet));
    }
    return false;
}

Result<std::vector<Certificate>> certificates_in(std::string_view packets) {
    Grouping grouping;
    for (std::size_t count = 0; !packets.empty(); ++count) {
        const auto packet = Packet::take(packets);
        if (!packet) {
            return fail("{}", count == 0 ? is_none : is_damaged);
        }
        if (count == most_packets) {
            return fail("{}", has_too_many);
        }
        if (const auto added = grouping.add(*packet); !added) {
            return fail("{}", added.error());
        }
    }
    std::vector<Certificate> certificates = grouping.take();
    if (certificates.empty()) {
        return fail("{}", is_none);
    }
    for (Certificate& certificate : certificates) {
        add_revokers(certificate.revokers, certificate.primary, certificate.key);
        for (const Component& component : certificate.components) {
            add_revokers(certificate.revokers, component, certificate.key);
        }
    }
    return certificates;
}

std::string printed(std::string_view fingerprint) {
    return to_upper(hex_encode(fingerprint));
}

}  // namespace dka::keyfile::pgp
