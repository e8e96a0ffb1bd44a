#include "dka/formats/keyfile/holders.hpp"

#include "armour.hpp"
#include "der.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/formats/keyfile/certificates.hpp"

namespace dka::keyfile {
namespace {

// The value of each attribute or extension of this type in a list.
std::vector<std::string_view> values_of(std::string_view type, std::string_view list) {
    std::vector<std::string_view> values;
    for (const der::Element& item : der::elements_in(list)) {
        if (const auto parts = der::elements_in(item.content); parts.size() > 1 && parts.front().content == type) {
            values.push_back(parts.back().content);
        }
    }
    return values;
}

std::string_view inside(std::string_view element) {
    const auto elements = der::elements_in(element);
    return elements.empty() ? "" : elements.front().content;
}

// RFC 8550 3: in the subject's alternative names, or in the subject itself.
void add_addresses(std::optional<Names>& chain, std::string_view certificate) {
    constexpr std::string_view email_attribute = "\x2A\x86\x48\x86\xF7\x0D\x01\x09\x01";
    constexpr std::string_view alternative_names = "\x55\x1D\x11";
    constexpr char extensions_tag = '\xA3';
    constexpr char address_tag = '\x81';
    const auto fields = der::certified_fields(certificate);
    if (fields.empty()) {
        return;
    }
    Names& names = chain ? *chain : chain.emplace();
    const std::string_view extensions = fields.back().tag == extensions_tag ? inside(fields.back().content) : "";
    for (const std::string_view value : values_of(alternative_names, extensions)) {
        for (const der::Element& name : der::elements_in(inside(value))) {
            if (name.tag == address_tag) {
                names.emplace_back(name.content);
            }
        }
    }
    for (const der::Element& part : der::elements_in(fields[der::subject_field].content)) {
        for (const std::string_view address : values_of(email_attribute, part.content)) {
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
    add_addresses(chain, file);
    const std::string text = decode_text(file).value_or(std::string(file));
    for (std::string_view rest = text; find_block(rest) != rest.npos;) {
        rest.remove_prefix(find_block(rest));
        add_addresses(chain, take_block(rest).bytes.value_or(""));
    }
    if (chain) {
        holders.push_back(std::move(*chain));
    }
    return holders;
}

}  // namespace dka::keyfile
