#include "dka/formats/keyfile/keyring.hpp"

#include "cursor.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/formats/keyfile/certificates.hpp"

namespace dka::keyfile::pgp {
namespace {

// A keybox is a row of blobs, each with its length, kind, version and flags, and then where in it its packets are.
Result<std::string> packets_in_keybox(std::string_view file) {
    constexpr std::uint32_t openpgp_blob = 2;
    constexpr std::uint32_t ephemeral = 2;
    std::string packets;
    for (Cursor blobs(file); blobs.has_more();) {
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
    return packets;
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
            bool is_placed = false;
            for (KeyringEntry& entry : entries_) {
                if (is_by(revocation, entry)) {
                    entry.packets += Packet{Tag::signature, revocation.body}.framed();
                    is_placed = true;
                }
            }
            if (!is_placed) {
                entries_.push_back({.revokes = printed(revocation.issuers.front().substr(0, 32))});
            }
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

Result<std::vector<KeyringEntry>> split_keyring(std::string_view file) {
    const std::string text = decode_text(file).value_or("");
    const bool is_text = !text.empty() && is_utf8(text);
    const auto packets =
        is_keybox(file) ? packets_in_keybox(file) : packets_of(is_text ? with_plain_spaces(text) : std::string(file));
    if (!packets) {
        return fail("{}", packets.error());
    }
    Splitting splitting;
    for (std::string_view rest = *packets; !rest.empty();) {
        const auto packet = Packet::take(rest);
        if (!packet) {
            return fail("{}", is_damaged);
        }
        splitting.add(*packet);
    }
    return splitting.take();
}

}  // namespace dka::keyfile::pgp
