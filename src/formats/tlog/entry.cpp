#include "dka/formats/tlog/entry.hpp"

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/formats/tlog/vrf.hpp"

namespace dka::tlog {
namespace {

constexpr std::size_t salt_size = 32;
constexpr std::size_t time_size = 8;
constexpr std::size_t hashes_start = salt_size + time_size;
constexpr std::size_t opening_size = hashes_start + 3 * hash_size;
// The last second of the year 9999, after which a time cannot be printed.
constexpr std::uint64_t latest_time = 253'402'300'799;

std::string salted(Time now) {
    return crypto::random_bytes(salt_size) + big_endian(to_unix(now), time_size);
}

std::string hashes_of(std::string_view label, const Record& record, std::string_view body) {
    return Opening::hash_of(label, record.name.selector) + crypto::sha256(body) + crypto::sha256(record.key.file());
}

}  // namespace

LogKey::LogKey(std::string_view hostname, std::string vrf_key, std::string signing_key)
    : vrf_key_(std::move(vrf_key)),
      verifier_{fmt::format("{}{}{}", hostname, logs_path, hex_encode(vrf_key_)), Verifier::Kind::log,
                std::move(signing_key)} {}

Result<LogKey> LogKey::parse(std::string_view text) {
    return Verifier::parse(text, Verifier::Kind::log).and_then([](const Verifier& verifier) -> Result<LogKey> {
        const std::string_view origin = verifier.name;
        const auto hostname = Domain::parse(origin.substr(0, origin.find('/')));
        const std::string vrf_key = hex_decode(origin.substr(origin.rfind('/') + 1)).value_or("");
        LogKey key(hostname ? hostname->str() : "", vrf_key, verifier.key);
        if (!hostname || !vrf::is_public_key(vrf_key) || key.origin() != origin) {
            return fail("its name is not HOSTNAME{} and a VRF key", logs_path);
        }
        return key;
    });
}

std::string LogKey::path() const {
    return origin().substr(origin().find('/')) + '/';
}

Result<Checkpoint> LogKey::open(std::string_view note) const {
    return Checkpoint::parse(note).and_then(
        [&](const Checkpoint& read) { return read.check_signature(verifier_).map([&] { return read; }); });
}

std::optional<std::string> LogKey::label_of(const Address& address, std::string_view vrf_proof) const {
    return vrf::verify(vrf_key_, address.str(), vrf_proof);
}

std::optional<Opening> Opening::parse(std::string_view bytes) {
    return bytes.size() == opening_size ? std::optional(Opening(std::string(bytes))) : std::nullopt;
}

Opening Opening::of_record(std::string_view label, const Record& record, std::string_view body, Time now) {
    return Opening(salted(now) + hashes_of(label, record, body));
}

Opening Opening::of_deletion(const Hash& selector_hash, Time now) {
    return Opening(salted(now) + selector_hash + std::string(2 * hash_size, '\0'));
}

Hash Opening::hash_of(std::string_view label, const Selector& selector) {
    return crypto::sha256_of({label, selector.str()});
}

std::string Opening::entry(std::string_view label) const {
    return std::string(label) + crypto::sha256(bytes_);
}

Time Opening::time() const {
    return from_unix(
        static_cast<std::int64_t>(std::min(from_big_endian(bytes_.substr(salt_size, time_size)), latest_time)));
}

Hash Opening::selector_hash() const {
    return bytes_.substr(hashes_start, hash_size);
}

Hash Opening::key_hash() const {
    return bytes_.substr(opening_size - hash_size);
}

bool Opening::is_deletion() const {
    return bytes_.find_first_not_of('\0', hashes_start + hash_size) == std::string::npos;
}

bool Opening::is_of(std::string_view label, const Record& record, std::string_view body) const {
    return bytes_.ends_with(hashes_of(label, record, body));
}

}  // namespace dka::tlog
