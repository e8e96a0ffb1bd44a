#include "dkim_key.hpp"

#include <openssl/err.h>
#include <openssl/x509.h>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/message/dkim_forms.hpp"

namespace dka::jobs {
namespace {

using message::dkim::Finding;
using message::dkim::Tags;

// RFC 8301 3.2
constexpr int fewest_rsa_bits = 1024;
constexpr std::size_t most_key_records = 8;

// RFC 6376 says PKCS #1 and shows SubjectPublicKeyInfo, so domains publish both.
crypto::Key rsa_key_in(std::string_view der) {
    const unsigned char* bytes = byte_data(der);
    crypto::Key key(d2i_PUBKEY(nullptr, &bytes, std::ssize(der)));
    if (!key) {
        bytes = byte_data(der);
        key.reset(d2i_PublicKey(EVP_PKEY_RSA, nullptr, &bytes, std::ssize(der)));
    }
    return key && EVP_PKEY_is_a(key.get(), "RSA") == 1 ? std::move(key) : nullptr;
}

crypto::Key ed25519_key_in(std::string_view bytes) {
    return crypto::Key(EVP_PKEY_new_raw_public_key(EVP_PKEY_ED25519, nullptr, byte_data(bytes), bytes.size()));
}

// RFC 6376 6.1.2
bool is_for_our_use(std::string_view record, const Tags& tags, KeyType wanted) {
    const bool is_version_1 = !tags.has("v") || (tags.value("v") == "DKIM1" && trim(take_until(record, '=')) == "v");
    return is_version_1 && to_lower(tags.value("k", "rsa")) == (wanted == KeyType::rsa ? "rsa" : "ed25519") &&
           (!tags.has("h") || tags.lists("h", "sha256")) &&
           (!tags.has("s") || tags.lists("s", "email") || tags.lists("s", "*"));
}

}  // namespace

Result<DkimPublicKey, Finding> DkimPublicKey::parse(std::string_view record, KeyType wanted) {
    const auto tags = Tags::parse(record);
    // A wildcard in the zone answers with records of other kinds.
    if (!message::dkim::tag_of(record, "p")) {
        return tl::unexpected(Finding::no_key);
    }
    if (tags && tags->value("p").empty()) {
        return tl::unexpected(Finding::revoked_key);
    }
    if (!tags || !is_for_our_use(record, *tags, wanted)) {
        return tl::unexpected(Finding::unusable_key);
    }
    const std::string bytes = base64_decode(tags->value("p")).value_or("");
    DkimPublicKey key;
    key.key_ = wanted == KeyType::rsa ? rsa_key_in(bytes) : ed25519_key_in(bytes);
    key.type_ = wanted;
    key.allows_subdomains_ = !tags->lists("t", "s");
    ERR_clear_error();
    if (!key.key_) {
        return tl::unexpected(Finding::unusable_key);
    }
    if (tags->lists("t", "y")) {
        return tl::unexpected(Finding::test_key);
    }
    if (wanted == KeyType::rsa && EVP_PKEY_get_bits(key.key_.get()) < fewest_rsa_bits) {
        return tl::unexpected(Finding::weak);
    }
    return key;
}

bool DkimPublicKey::verifies(std::string_view signature, std::string_view text) const {
    // RFC 8463 3: Ed25519 signs the hash.
    const bool is_rsa = type_ == KeyType::rsa;
    const std::string signed_bytes = is_rsa ? std::string(text) : crypto::sha256(text);
    const Owned<EVP_MD_CTX, EVP_MD_CTX_free> context(EVP_MD_CTX_new());
    const bool is_good =
        context &&
        EVP_DigestVerifyInit(context.get(), nullptr, is_rsa ? EVP_sha256() : nullptr, nullptr, key_.get()) == 1 &&
        EVP_DigestVerify(context.get(), byte_data(signature), signature.size(), byte_data(signed_bytes),
                         signed_bytes.size()) == 1;
    ERR_clear_error();
    return is_good;
}

std::string DkimPublicKey::plain_record() const {
    return type_ == KeyType::rsa ? "k=rsa; p=" + base64_encode(crypto::public_key_der(key_))
                                 : "k=ed25519; p=" + base64_encode(crypto::bare_public_key(key_));
}

std::span<const std::string> key_records_at(std::string_view name, std::span<const requests::DkimKey> keys) {
    const auto key = std::ranges::find(keys, name, &requests::DkimKey::name);
    if (key == keys.end()) {
        return {};
    }
    return std::span(key->txt_records).first(std::min(key->txt_records.size(), most_key_records));
}

}  // namespace dka::jobs
