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

bool holds_packets(const Block& block) {
    return block.label.starts_with("PGP ") && !contains(block.label, "MESSAGE");
}

// Armour may be one endless line, which can be cut anywhere before its END.
std::string_view whole_lines_of(std::string_view text) {
    constexpr std::size_t longest_line = 1024;
    const std::size_t end = text.find_last_of("\r\n") + 1;
    return text.substr(0, text.size() - end <= longest_line ? end : text.size() - longest_line);
}

// Takes what can be decoded of a block that goes on, and opens it again for the rest.
Result<std::string> carry_over(const Block& block, std::string_view rest, std::string& packets) {
    const std::string_view letters = holds_packets(block) ? std::string_view(*block.unfinished) : "";
    const std::size_t whole = letters.size() / 4 * 4;
    const auto bytes = base64_decode(letters.substr(0, whole));
    if (!bytes) {
        return fail("{}", is_damaged);
    }
    packets += *bytes;
    return fmt::format("-----BEGIN {}-----\n\n{}\n{}", block.label, letters.substr(whole), rest);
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

bool is_text_piece(std::string_view piece, bool has_more) {
    for (int cut = 0; has_more && cut < 4 && !piece.empty() && !is_ascii(piece.back()) && !is_utf8(piece); ++cut) {
        piece.remove_suffix(1);
    }
    return is_utf8(piece);
}

Result<std::string> packets_of(std::string_view file) {
    std::string packets;
    return append_packets_of(decode_text(file).value_or(std::string(file)), false, packets)
        .map([&](const auto& /*nothing*/) { return std::move(packets); });
}

Result<std::string> append_packets_of(std::string_view piece, bool has_more, std::string& packets) {
    const bool is_text = is_text_piece(piece, has_more);
    const std::size_t left_over = has_more ? piece.size() / 2 : 0;
    std::string_view rest = piece;
    while ((rest = trim_front(rest)).size() > left_over) {
        if (!is_text && starts_with_packet(rest, packets.empty())) {
            packets += Packet::take(rest)->framed();
            continue;
        }
        std::string_view words = rest.substr(0, find_block(rest));
        const bool is_block_left_over = has_more && rest.size() - words.size() <= left_over;
        words = is_block_left_over ? whole_lines_of(rest.substr(0, rest.size() - left_over)) : words;
        rest.remove_prefix(words.size());
        const bool is_binary = words.find('\0') != words.npos || (!is_text && !is_ascii(words.substr(0, 1)));
        if (!packets.empty() && is_binary) {
            return fail("{}", is_damaged);
        }
        if (is_block_left_over || rest.empty()) {
            break;
        }
        const std::string_view lines = has_more ? whole_lines_of(rest) : rest;
        std::string_view after = lines;
        const Block block = take_block(after);
        rest.remove_prefix(lines.size() - after.size());
        if (has_more && block.unfinished) {
            return carry_over(block, rest, packets);
        }
        if (holds_packets(block) && !block.bytes) {
            return fail("{}", is_damaged);
        }
        packets += holds_packets(block) ? *block.bytes : "";
    }
    return std::string(rest);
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
