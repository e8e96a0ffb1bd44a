#include "openpgp_list.hpp"

#include <boost/crc.hpp>

#include "armour.hpp"
#include "dka/base/base/bytes.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/formats/keyfile/certificates.hpp"

namespace dka::keyfile::pgp {
namespace {

using Certificates = std::vector<Certificate>;

void append_component(std::string& packets, const Component& component) {
    packets += component.packet.framed();
    std::set<std::string_view> seen;
    for (const Signature& signature : component.signatures) {
        packets += seen.insert(signature.body).second ? Packet{Tag::signature, signature.body}.framed() : "";
    }
}

std::string packets_for(Certificates certificates) {
    std::string packets;
    for (Certificate& certificate : certificates) {
        append_component(packets, certificate.primary);
        // RFC 9580 10.1 has the subkeys last, and a second copy may have brought a user ID.
        std::ranges::stable_partition(certificate.components,
                                      [](const auto& each) { return each.packet.tag != Tag::public_subkey; });
        for (const Component& component : certificate.components) {
            append_component(packets, component);
        }
    }
    return packets;
}

// GnuPG 2.2 misreads some armour that lacks this, though RFC 9580 6.1 forbids it for version 6.
std::string checksum_line(std::string_view packets) {
    const auto sum = boost::crc<24, 0x864CFB, 0xB704CE, 0, false, false>(packets.data(), packets.size());
    return fmt::format("={}\n", base64_encode(big_endian(sum, 3)));
}

std::string in_form_of(std::string_view list, const Certificates& certificates) {
    std::string packets = packets_for(certificates);
    if (packets.empty() || !is_utf8(decode_text(list).value_or(std::string(list)))) {
        return packets;
    }
    const bool has_version_6 =
        std::ranges::any_of(certificates, [](const auto& each) { return each.key.version == 6; });
    return as_block("PGP PUBLIC KEY BLOCK", packets, "\n", has_version_6 ? "" : checksum_line(packets));
}

// A revocation that was appended to the file stands behind the last key, and must not go with that.
void rescue(const Signature& revocation, Certificate& certificate) {
    const std::string primary = certificate.primary.packet.hashed_form();
    const auto offer_to = [&](Component& component, const std::string& subject) {
        if (revocation.digest_of(subject).value_or("").substr(0, 2) == revocation.digest_start) {
            component.signatures.push_back(revocation);
        }
    };
    const auto is_its_author = std::bind_front(&Signature::may_be_by, &revocation);
    if (is_its_author(certificate.key.fingerprint) || std::ranges::any_of(certificate.revokers, is_its_author)) {
        offer_to(certificate.primary, primary);
        for (Component& component : certificate.components) {
            offer_to(component, primary + component.packet.hashed_form());
        }
    }
}

void rescue_revocations(const Component& leaving, Certificates& staying) {
    for (const Signature& signature : leaving.signatures) {
        for (std::size_t index = 0; signature.is_revocation() && index < staying.size(); ++index) {
            rescue(signature, staying[index]);
        }
    }
}

}  // namespace

std::string merged(std::string_view list, std::string_view file) {
    const std::string old_packets = value_or_throw(packets_of(list));
    const std::string all_packets = old_packets + value_or_throw(packets_of(file));
    const Certificates all = value_or_throw(certificates_in(all_packets));
    return packets_for(all) == packets_for(value_or_throw(certificates_in(old_packets))) ? std::string(list)
                                                                                         : in_form_of(list, all);
}

std::string filtered(std::string_view list, const std::function<bool(const std::string&)>& goes) {
    const std::string packets = value_or_throw(packets_of(list));
    Certificates leaving;
    Certificates staying;
    for (Certificate& certificate : value_or_throw(certificates_in(packets))) {
        (goes(printed(certificate.key.fingerprint)) ? leaving : staying).push_back(std::move(certificate));
    }
    for (const Certificate& certificate : leaving) {
        rescue_revocations(certificate.primary, staying);
        for (const Component& component : certificate.components) {
            rescue_revocations(component, staying);
        }
    }
    return leaving.empty() ? std::string(list) : in_form_of(list, staying);
}

}  // namespace dka::keyfile::pgp
