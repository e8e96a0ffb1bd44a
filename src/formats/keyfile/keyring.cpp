#include "dka/formats/keyfile/keyring.hpp"

#include "cursor.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/formats/keyfile/certificates.hpp"

namespace dka::keyfile::pgp {
namespace {

// A keybox is a row of blobs, each with its length, kind, version and flags, and then where in it its packets are.
Result<std::string> append_packets_in_keybox(std::string_view piece, bool has_more, std::string& packets) {
    constexpr std::string_view shortest_header("\0\0\0\x0C\1\1\0\0KBXf", 12);
    constexpr std::uint32_t openpgp_blob = 2;
    constexpr std::uint32_t ephemeral = 2;
    Cursor blobs(piece);
    while (blobs.has_more() && (!has_more || blobs.rest().size() > piece.size() / 2)) {
        const std::string_view blob = blobs.bytes(Cursor(blobs.rest()).number(4));
        Cursor fields(blob);
        fields.bytes(4);
        const std::uint32_t kind = fields.number(1);
        fields.bytes(1);
        Cursor content(blob);
        if (kind == openpgp_blob && (fields.number(2) & ephemeral) == 0) {
            content.bytes(fields.number(4));
            packets += content.bytes(fields.number(4));
        }
        if (!fields.is_sound() || !content.is_sound()) {
            return fail("{}", is_damaged);
        }
    }
    return has_more ? std::string(shortest_header).append(blobs.rest()) : "";
}

// It gives where the last key begins among packets of which the last may be cut short.
std::size_t start_of_last_key(std::string_view packets) {
    std::size_t last = 0;
    for (std::string_view rest = packets;;) {
        const std::size_t start = packets.size() - rest.size();
        const auto packet = Packet::take(rest);
        if (!packet) {
            return last;
        }
        last = packet->tag == Tag::public_key || packet->tag == Tag::secret_key ? start : last;
    }
}

class Splitting {
public:
    void add(const Packet& packet) {
        if (packet.tag == Tag::public_key || packet.tag == Tag::secret_key) {
            finish_entry();
            primary_ = packet;
            const auto key = packet.is_secret() ? std::nullopt : Key::parse(packet);
            entry_ = {.fingerprint = key ? printed(key->fingerprint) : ""};
        }
        if (const Signature signature = Signature::parse(packet.tag == Tag::signature ? packet.body : "");
            signature.purpose == Purpose::key_revocation && !signature.issuers.empty()) {
            (is_about_primary(signature) ? own_revocations_ : strays_).push_back(signature);
        }
        if (entry_) {
            entry_->is_secret = entry_->is_secret || packet.is_secret();
            entry_->packets += packet.framed();
            entry_->user_ids.insert(entry_->user_ids.end(), packet.tag == Tag::user_id ? 1 : 0,
                                    std::string(packet.body));
        }
    }

    // A revocation certificate is a file of its own, so it may stand anywhere.
    std::vector<KeyringEntry> take() {
        finish_entry();
        for (const Signature& revocation : strays_) {
            entries_.push_back({.packets = Packet{Tag::signature, revocation.body}.framed(),
                                .revokes = printed(revocation.issuers.front().substr(0, 32))});
        }
        return std::move(entries_);
    }

private:
    static bool is_by(const Signature& signature, const KeyringEntry& entry) {
        return !entry.fingerprint.empty() && signature.may_be_by(hex_decode(entry.fingerprint).value());
    }

    // A designated revoker's is known by the start of its hash.
    bool is_about_primary(const Signature& signature) const {
        return entry_ &&
               (is_by(signature, *entry_) ||
                signature.digest_of(primary_.hashed_form()).value_or("").substr(0, 2) == signature.digest_start);
    }

    void finish_entry() {
        const auto is_its_own = [&](const Signature& signature) { return is_by(signature, *entry_); };
        // Some programs put the bare key in front of a revocation certificate.
        if (!own_revocations_.empty() && entry_->user_ids.empty() &&
            std::ranges::all_of(own_revocations_, is_its_own)) {
            strays_.insert(strays_.end(), own_revocations_.begin(), own_revocations_.end());
        } else if (entry_) {
            entry_->packets.resize(entry_->is_secret ? 0 : entry_->packets.size());
            entries_.push_back(std::move(*entry_));
        }
        entry_.reset();
        own_revocations_.clear();
    }

    std::vector<KeyringEntry> entries_;
    std::vector<Signature> strays_;
    std::optional<KeyringEntry> entry_;
    Packet primary_;
    std::vector<Signature> own_revocations_;
};

}  // namespace

bool is_keybox(std::string_view file) {
    return file.size() >= 12 && file.substr(8, 4) == "KBXf";
}

Result<KeyringPiece> split_keyring(std::string_view piece, std::string_view unfinished, bool has_more) {
    std::string bytes = unfinished.empty() ? decode_text(piece).value_or(std::string(piece)) : std::string(piece);
    if (is_text_piece(bytes, has_more)) {
        bytes = with_plain_spaces(bytes);
    }
    std::string packets(unfinished);
    auto unread = is_keybox(piece) ? append_packets_in_keybox(piece, has_more, packets)
                                   : append_packets_of(bytes, has_more, packets);
    if (!unread) {
        return fail("{}", unread.error());
    }
    const std::size_t finished = has_more ? start_of_last_key(packets) : packets.size();
    Splitting splitting;
    for (std::string_view rest = std::string_view(packets).substr(0, finished); !rest.empty();) {
        const auto packet = Packet::take(rest);
        if (!packet) {
            return fail("{}", is_damaged);
        }
        splitting.add(*packet);
    }
    return KeyringPiece{splitting.take(), std::move(*unread), packets.substr(finished)};
}

}  // namespace dka::keyfile::pgp
