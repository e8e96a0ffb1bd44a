#pragma once

#include <initializer_list>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

// Thin owners of OpenSSL primitives.
namespace dka::crypto {

std::string random_bytes(std::size_t count);
// Letters and digits, each equally likely.
std::string random_alphanumeric(std::size_t length);

std::string sha256(std::string_view bytes);
// Of the parts, end to end.
std::string sha256_of(std::initializer_list<std::string_view> parts);
// Only for the names that OpenPGP and its Web Key Directory derive.
std::string sha1(std::string_view bytes);
// Absent if OpenSSL has no hash of that name.
std::optional<std::string> digest(const char* name, std::string_view bytes);
// For other people's protocols; our own use Mac.
std::string hmac(const char* hash_name, std::string_view key, std::string_view text);
// Takes the same time wherever the two differ.
bool equal(std::string_view a, std::string_view b);

// HMAC-SHA-256 under one key. Any thread may call it.
class Mac {
public:
    explicit Mac(std::string_view key);
    ~Mac();

    // Each field is preceded by its length, so no two lists of fields give the same input.
    std::string of(std::initializer_list<std::string_view> fields) const;

private:
    struct Contexts;
    std::unique_ptr<Contexts> contexts_;
};

// AES-256-GCM under a 32-byte key: a random nonce, the cipher text, the tag. `context` is authenticated too.
std::string encrypt(std::string_view key, std::string_view plain, std::string_view context);
std::optional<std::string> decrypt(std::string_view key, std::string_view sealed, std::string_view context);
// The nonce and the tag have that many bytes.
constexpr std::size_t encryption_overhead = 12 + 16;

// Takes OpenSSL's oldest queued error, as words, and clears the rest.
std::string take_error();

}  // namespace dka::crypto
