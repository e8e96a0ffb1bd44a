#include "dka/base/base/crypto.hpp"

#include <array>
#include <mutex>
#include <vector>

#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/rand.h>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/owned.hpp"
#include "dka/base/base/result.hpp"
#include "dka/base/base/text.hpp"

namespace dka::crypto {
namespace {

using MacContext = Owned<EVP_MAC_CTX, EVP_MAC_CTX_free>;
using CipherContext = Owned<EVP_CIPHER_CTX, EVP_CIPHER_CTX_free>;

constexpr std::size_t digest_size = 32;
constexpr std::size_t nonce_size = 12;
constexpr int tag_size = 16;

void require(int status) {
    if (status != 1) {
        throw Failure("OpenSSL failed: {}", take_error());
    }
}

enum class Direction { decrypt = 0, encrypt = 1 };

// Runs GCM up to its final step, which is where the two directions differ.
CipherContext run_gcm(Direction direction, std::string_view key, std::string_view nonce, std::string_view context,
                      std::string_view input, std::string& output) {
    CipherContext cipher(EVP_CIPHER_CTX_new());
    int length = 0;
    output.resize(input.size());
    require(cipher && key.size() == 32 ? 1 : 0);
    require(EVP_CipherInit_ex(cipher.get(), EVP_aes_256_gcm(), nullptr, byte_data(key), byte_data(nonce),
                              static_cast<int>(direction)));
    require(EVP_CipherUpdate(cipher.get(), nullptr, &length, byte_data(context), static_cast<int>(context.size())));
    require(
        EVP_CipherUpdate(cipher.get(), byte_data(output), &length, byte_data(input), static_cast<int>(input.size())));
    return cipher;
}

}  // namespace

std::string random_bytes(std::size_t count) {
    std::string bytes(count, '\0');
    require(RAND_bytes(byte_data(bytes), static_cast<int>(count)));
    return bytes;
}

std::string random_alphanumeric(std::size_t length) {
    std::string text;
    while (text.size() < length) {
        // Dropping the other bytes, unlike a remainder, favours no character.
        for (const char byte : random_bytes(length * 3)) {
            if (const char c = static_cast<char>(byte & 0x7F); is_alnum(c)) {
                text += c;
            }
        }
    }
    text.resize(length);
    return text;
}

std::string sha256(std::string_view bytes) {
    return sha256_of({bytes});
}

std::string sha256_of(std::initializer_list<std::string_view> parts) {
    // Finding the algorithm, and making a context, each take longer than hashing a few blocks.
    static const Owned<EVP_MD, EVP_MD_free> algorithm(EVP_MD_fetch(nullptr, "SHA256", nullptr));
    thread_local const Owned<EVP_MD_CTX, EVP_MD_CTX_free> context(EVP_MD_CTX_new());
    require(context && algorithm ? EVP_DigestInit_ex(context.get(), algorithm.get(), nullptr) : 0);
    for (const std::string_view part : parts) {
        require(EVP_DigestUpdate(context.get(), part.data(), part.size()));
    }
    std::string digest(digest_size, '\0');
    require(EVP_DigestFinal_ex(context.get(), byte_data(digest), nullptr));
    return digest;
}

std::string sha1(std::string_view bytes) {
    auto hash = digest("SHA1", bytes);
    return hash ? std::move(*hash) : throw Failure("OpenSSL has no SHA-1");
}

std::optional<std::string> digest(const char* name, std::string_view bytes) {
    std::string hash(EVP_MAX_MD_SIZE, '\0');
    std::size_t size = 0;
    if (EVP_Q_digest(nullptr, name, nullptr, bytes.data(), bytes.size(), byte_data(hash), &size) != 1) {
        ERR_clear_error();
        return std::nullopt;
    }
    hash.resize(size);
    return hash;
}

std::string hmac(const char* hash_name, std::string_view key, std::string_view text) {
    std::string digest(EVP_MAX_MD_SIZE, '\0');
    std::size_t size = 0;
    const unsigned char* done = EVP_Q_mac(nullptr, "HMAC", nullptr, hash_name, nullptr, key.data(), key.size(),
                                          byte_data(text), text.size(), byte_data(digest), digest.size(), &size);
    require(done != nullptr ? 1 : 0);
    return digest.substr(0, size);
}

bool equal(std::string_view a, std::string_view b) {
    return a.size() == b.size() && CRYPTO_memcmp(a.data(), b.data(), a.size()) == 0;
}

// Keying a context costs several times what a short MAC does, so keyed ones are kept and lent out.
struct Mac::Contexts {
    MacContext keyed;
    std::mutex mutex;
    std::vector<MacContext> idle;

    MacContext take() {
        const std::lock_guard lock(mutex);
        if (idle.empty()) {
            return MacContext(EVP_MAC_CTX_dup(keyed.get()));
        }
        MacContext context = std::move(idle.back());
        idle.pop_back();
        return context;
    }

    void give_back(MacContext context) {
        const std::lock_guard lock(mutex);
        idle.push_back(std::move(context));
    }
};

Mac::Mac(std::string_view key) : contexts_(std::make_unique<Contexts>()) {
    const Owned<EVP_MAC, EVP_MAC_free> hmac(EVP_MAC_fetch(nullptr, "HMAC", nullptr));
    require(hmac ? 1 : 0);
    contexts_->keyed.reset(EVP_MAC_CTX_new(hmac.get()));
    std::string digest = "SHA256";
    const std::array parameters{OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST, digest.data(), 0),
                                OSSL_PARAM_construct_end()};
    require(EVP_MAC_init(contexts_->keyed.get(), byte_data(key), key.size(), parameters.data()));
}

Mac::~Mac() = default;

std::string Mac::of(std::initializer_list<std::string_view> fields) const {
    MacContext context = contexts_->take();
    require(context ? EVP_MAC_init(context.get(), nullptr, 0, nullptr) : 0);
    for (const std::string_view field : fields) {
        const std::string length = big_endian(field.size(), 4);
        require(EVP_MAC_update(context.get(), byte_data(length), length.size()));
        require(EVP_MAC_update(context.get(), byte_data(field), field.size()));
    }
    std::string mac(digest_size, '\0');
    std::size_t size = 0;
    require(EVP_MAC_final(context.get(), byte_data(mac), &size, mac.size()));
    contexts_->give_back(std::move(context));
    return mac;
}

std::string encrypt(std::string_view key, std::string_view plain, std::string_view context) {
    const std::string nonce = random_bytes(nonce_size);
    std::string hidden;
    std::string tag(tag_size, '\0');
    int length = 0;
    const CipherContext cipher = run_gcm(Direction::encrypt, key, nonce, context, plain, hidden);
    require(EVP_CipherFinal_ex(cipher.get(), byte_data(tag), &length));
    require(EVP_CIPHER_CTX_ctrl(cipher.get(), EVP_CTRL_GCM_GET_TAG, tag_size, tag.data()));
    return nonce + hidden + tag;
}

std::optional<std::string> decrypt(std::string_view key, std::string_view sealed, std::string_view context) {
    if (sealed.size() < nonce_size + tag_size) {
        return std::nullopt;
    }
    std::string tag(sealed.substr(sealed.size() - tag_size));
    std::string plain;
    int length = 0;
    const CipherContext cipher = run_gcm(Direction::decrypt, key, sealed.substr(0, nonce_size), context,
                                         sealed.substr(nonce_size, sealed.size() - nonce_size - tag_size), plain);
    require(EVP_CIPHER_CTX_ctrl(cipher.get(), EVP_CTRL_GCM_SET_TAG, tag_size, tag.data()));
    if (EVP_CipherFinal_ex(cipher.get(), byte_data(tag), &length) != 1) {
        return std::nullopt;
    }
    return plain;
}

std::string take_error() {
    const char* reason = ERR_reason_error_string(ERR_get_error());
    ERR_clear_error();
    return reason != nullptr ? reason : "no reason given";
}

}  // namespace dka::crypto
