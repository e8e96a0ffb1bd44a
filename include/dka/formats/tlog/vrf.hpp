#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

// The verifiable random function ECVRF-P256-SHA256-TAI (RFC 9381): a hash that only the holder of a key can work out,
// and that anyone can check.
namespace dka::tlog::vrf {

constexpr std::size_t public_key_size = 33;
constexpr std::size_t proof_size = 81;

// Any thread may use it.
class SecretKey {
public:
    // Nothing unless the 32 bytes are a number from 1 to below the order of the curve.
    static std::optional<SecretKey> from(std::string_view bytes);

    // A compressed point.
    const std::string& public_key() const;
    // What `verify` would give, at half the cost of a proof.
    std::string output(std::string_view input) const;
    std::string prove(std::string_view input) const;

private:
    struct Parts;
    explicit SecretKey(std::shared_ptr<const Parts> parts) : parts_(std::move(parts)) {}

    std::shared_ptr<const Parts> parts_;
};

bool is_public_key(std::string_view bytes);
// The 32 bytes of output, if the proof holds.
std::optional<std::string> verify(std::string_view public_key, std::string_view input, std::string_view proof);

}  // namespace dka::tlog::vrf
