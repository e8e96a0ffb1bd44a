#include "dka/formats/keyfile/condition.hpp"

#include <bit>

#include <openssl/x509.h>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/owned.hpp"
#include "dka/base/base/text.hpp"
#include "found_keys.hpp"
#include "ssh.hpp"

namespace dka::keyfile {
namespace {

using Certificate = Owned<X509, X509_free>;

std::size_t bits_in(std::string_view number) {
    number.remove_prefix(std::min(number.find_first_not_of('\0'), number.size()));
    return number.empty() ? 0 : (number.size() - 1) * 8 + std::bit_width(static_cast<unsigned char>(number.front()));
}

Condition condition_of_ssh(const FoundKey& found) {
    const SshKey key = SshKey::parse(found.bytes).value();
    Condition condition{found.known, key.is_certificate() ? as_expiry(key.valid_before) : 0};
    if (key.type->label == "RSA" || key.type->label == "DSA") {
        condition.weakness = key.type->label == "DSA" ? "DSA" : weakness_by_size("RSA", bits_in(key.fields.back()));
    }
    return condition;
}

std::string weakness_of(const EVP_PKEY* key) {
    const int type = key != nullptr ? EVP_PKEY_get_base_id(key) : NID_undef;
    if (type == EVP_PKEY_RSA || type == EVP_PKEY_RSA_PSS) {
        return weakness_by_size("RSA", EVP_PKEY_get_bits(key));
    }
    return type == EVP_PKEY_DSA ? "DSA" : "";
}

template <class Decode>
auto decoded_by(Decode decode, std::string_view der) {
    const unsigned char* start = byte_data(der);
    return decode(nullptr, &start, static_cast<long>(der.size()));
}

std::size_t expiry_of(const X509& certificate) {
    std::tm end{};
    return ASN1_TIME_to_tm(X509_get0_notAfter(&certificate), &end) == 1
               ? as_expiry(std::max<std::time_t>(::timegm(&end), 0))
               : 0;
}

bool has_issued_another(const Certificate& one, const std::vector<Certificate>& all) {
    const X509_NAME* subject = X509_get_subject_name(one.get());
    return std::ranges::any_of(all, [&](const Certificate& other) {
        return other && X509_NAME_cmp(X509_get_issuer_name(other.get()), subject) == 0 &&
               X509_NAME_cmp(X509_get_subject_name(other.get()), subject) != 0;
    });
}

}  // namespace

std::size_t as_expiry(std::uint64_t seconds) {
    return seconds > UINT32_MAX ? 0 : std::max<std::size_t>(seconds, 1);
}

std::string weakness_by_size(std::string_view algorithm, std::size_t bits) {
    constexpr std::size_t least_bits = 2048;
    return bits < least_bits ? fmt::format("{} with {} bits", algorithm, bits) : "";
}

std::vector<Condition> conditions_of(std::string_view file) {
    const std::vector<FoundKey> keys = keys_outside_openpgp(file);
    std::vector<Certificate> certificates;
    certificates.reserve(keys.size());
    for (const FoundKey& key : keys) {
        certificates.emplace_back(key.is_x509() ? decoded_by(d2i_X509, key.bytes) : nullptr);
    }
    std::vector<Condition> conditions;
    for (std::size_t index = 0; index < keys.size(); ++index) {
        const FoundKey& key = keys[index];
        const Certificate& certificate = certificates[index];
        if (key.is_ssh()) {
            conditions.push_back(condition_of_ssh(key));
        } else if (key.known.kind.ends_with("public key")) {
            const Owned<EVP_PKEY, EVP_PKEY_free> bare(decoded_by(d2i_PUBKEY, key.bytes));
            conditions.push_back({key.known, 0, weakness_of(bare.get())});
        } else if (certificate && !has_issued_another(certificate, certificates)) {
            conditions.push_back(
                {key.known, expiry_of(*certificate), weakness_of(X509_get0_pubkey(certificate.get()))});
        }
    }
    return conditions;
}

}  // namespace dka::keyfile
