#include "dka/formats/keyfile/holders.hpp"

#include "der.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/certificates.hpp"
#include "found_keys.hpp"
#include "ssh.hpp"

namespace dka::keyfile {
namespace {

// RFC 8550 3: in the subject's alternative names, or in the subject itself.
void add_addresses(std::optional<Names>& chain, std::string_view certificate) {
    constexpr std::string_view email_attribute = "\x2A\x86\x48\x86\xF7\x0D\x01\x09\x01";
    constexpr std::string_view alternative_names = "\x55\x1D\x11";
    constexpr char address_tag = '\x81';
    const auto fields = der::certified_fields(certificate);
    if (fields.empty()) {
        return;
    }
    Names& names = chain ? *chain : chain.emplace();
    for (const der::Element& name : der::extension_of(alternative_names, fields)) {
        if (name.tag == address_tag) {
            names.emplace_back(name.content);
        }
    }
    for (const der::Element& part : der::elements_in(fields[der::subject_field].content)) {
        for (const std::string_view address : der::values_of(email_attribute, part.content)) {
            names.emplace_back(address);
        }
    }
}

}  // namespace

Result<std::vector<Names>> openpgp_holders_of(std::string_view file) {
    const auto packets = pgp::packets_of(file);
    const auto certificates = packets.and_then([](const std::string& all) { return pgp::certificates_in(all); });
    if (!certificates) {
        return tl::unexpected(certificates.error());
    }
    std::vector<Names> holders;
    for (const pgp::Certificate& certificate : *certificates) {
        Names& names = holders.emplace_back();
        for (const pgp::Component& component : certificate.components) {
            if (component.packet.tag == pgp::Tag::user_id) {
                names.emplace_back(component.packet.body);
            }
        }
    }
    return holders;
}

std::vector<Names> holders_of(std::string_view file) {
    std::vector<Names> holders = openpgp_holders_of(file).value_or(std::vector<Names>());
    std::optional<Names> chain;
    for (const FoundKey& key : keys_outside_openpgp(file)) {
        add_addresses(chain, key.bytes);
    }
    if (chain) {
        holders.push_back(std::move(*chain));
    }
    return holders;
}

std::vector<Names> ssh_holders_of(std::string_view file) {
    std::vector<Names> holders;
    for (const FoundKey& found : keys_outside_openpgp(file)) {
        if (const auto key = SshKey::parse(found.bytes); key && key->is_certificate()) {
            holders.emplace_back(key->principals.begin(), key->principals.end()).emplace_back(key->id);
        }
    }
    return holders;
}

}  // namespace dka::keyfile
