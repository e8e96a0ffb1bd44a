#include "message.hpp"

#include <map>

#include <ldns/ldns.h>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/owned.hpp"
#include "dka/base/base/text.hpp"

namespace dka::zone {
namespace {

using Packet = Owned<ldns_pkt, ldns_pkt_free>;
using Field = Owned<ldns_rdf, ldns_rdf_deep_free>;

// RFC 8945 §10
constexpr std::uint16_t fudge = 300;

// The places of the fields of a TSIG record.
enum TsigField { algorithm_field = 0, time_field = 1, mac_field = 3, error_field = 5, field_count = 7 };

void require(bool succeeded) {
    if (!succeeded) {
        throw Failure("ldns cannot build a DNS message");
    }
}

std::string_view bytes_of(const ldns_rdf* field) {
    return as_text(ldns_rdf_data(field), ldns_rdf_size(field));
}

Field name_field(std::string_view name) {
    Field field(ldns_dname_new_frm_str(fmt::format("{}.", name).c_str()));
    require(field != nullptr);
    return field;
}

std::string name_in(const ldns_rdf* field) {
    const Owned<char, std::free> text(ldns_rdf2str(field));
    const std::string name = to_lower(text ? text.get() : ".");
    return name.substr(0, name.size() - 1);
}

void add(ldns_pkt* packet, ldns_pkt_section section, const ResourceRecord& record) {
    Owned<ldns_rr, ldns_rr_free> made(ldns_rr_new());
    require(made != nullptr);
    ldns_rr_set_owner(made.get(), name_field(record.name).release());
    ldns_rr_set_type(made.get(), static_cast<ldns_rr_type>(record.type));
    ldns_rr_set_class(made.get(), static_cast<ldns_rr_class>(record.rr_class));
    ldns_rr_set_ttl(made.get(), record.ttl);
    ldns_rr_set_question(made.get(), section == LDNS_SECTION_QUESTION);
    if (!record.data.empty()) {
        require(ldns_rr_push_rdf(made.get(),
                                 ldns_rdf_new_frm_data(LDNS_RDF_TYPE_UNKNOWN, record.data.size(), record.data.data())));
    }
    require(ldns_pkt_push_rr(packet, section, made.release()));
}

Section section_of(const ldns_rr_list* list) {
    Section section;
    for (std::size_t index = 0; index < ldns_rr_list_rr_count(list); ++index) {
        const ldns_rr* record = ldns_rr_list_rr(list, index);
        section.push_back({name_in(ldns_rr_owner(record)), static_cast<Type>(ldns_rr_get_type(record)),
                           static_cast<Class>(ldns_rr_get_class(record)), ldns_rr_ttl(record)});
        for (std::size_t field = 0; field < ldns_rr_rd_count(record); ++field) {
            section.back().data += bytes_of(ldns_rr_rdf(record, field));
        }
    }
    return section;
}

// ldns checks the MAC alone, under whatever algorithm the reply names.
Result<void> check_signature(ldns_pkt* packet, std::string_view wire, const SignedQuery& query, const TsigKey& key,
                             Time now) {
    const ldns_rr* tsig = ldns_pkt_tsig(packet);
    if (tsig == nullptr || ldns_rr_rd_count(tsig) < field_count) {
        return fail("the server answered {} without a signature", code_name(ldns_pkt_get_rcode(packet)));
    }
    if (const auto error = from_big_endian(bytes_of(ldns_rr_rdf(tsig, error_field))); error != 0) {
        return fail("the server does not accept the TSIG key {}: {}", key.name, code_name(static_cast<int>(error)));
    }
    const Time signed_at =
        from_unix(static_cast<std::int64_t>(from_big_endian(bytes_of(ldns_rr_rdf(tsig, time_field)))));
    const Field query_mac(ldns_rdf_new_frm_data(LDNS_RDF_TYPE_INT16_DATA, query.mac.size(), query.mac.data()));
    if (name_in(ldns_rr_rdf(tsig, algorithm_field)) != key.algorithm ||
        std::chrono::abs(now - signed_at) > Seconds(fudge) ||
        !ldns_pkt_tsig_verify(packet, byte_data(wire), wire.size(), (key.name + '.').c_str(),
                              base64_encode(key.secret).c_str(), query_mac.get())) {
        return fail("the TSIG signature of the server's answer is wrong or stale");
    }
    return {};
}

}  // namespace

SignedQuery sign(const Query& query, const TsigKey& key) {
    const Packet packet(ldns_pkt_new());
    require(packet != nullptr);
    ldns_pkt_set_id(packet.get(), static_cast<std::uint16_t>(from_big_endian(crypto::random_bytes(2))));
    ldns_pkt_set_opcode(packet.get(), query.updates.empty() ? LDNS_PACKET_QUERY : LDNS_PACKET_UPDATE);
    add(packet.get(), LDNS_SECTION_QUESTION, query.question);
    for (const ResourceRecord& record : query.updates) {
        add(packet.get(), LDNS_SECTION_AUTHORITY, record);
    }
    for (const ResourceRecord& record : query.additional) {
        add(packet.get(), LDNS_SECTION_ADDITIONAL, record);
    }
    if (query.wants_dnssec) {
        ldns_pkt_set_edns_udp_size(packet.get(), 1232);
        ldns_pkt_set_edns_do(packet.get(), true);
    }
    require(ldns_pkt_tsig_sign(packet.get(), (key.name + '.').c_str(), base64_encode(key.secret).c_str(), fudge,
                               (key.algorithm + '.').c_str(), nullptr) == LDNS_STATUS_OK);
    std::uint8_t* wire = nullptr;
    std::size_t size = 0;
    const ldns_status status = ldns_pkt2wire(&wire, packet.get(), &size);
    const Owned<std::uint8_t, std::free> owner(wire);
    require(status == LDNS_STATUS_OK && size <= UINT16_MAX);
    return {std::string(as_text(wire, size)),
            std::string(bytes_of(ldns_rr_rdf(ldns_pkt_tsig(packet.get()), mac_field)))};
}

Result<Reply> read_reply(std::string_view wire, const SignedQuery& query, const TsigKey& key, Time now) {
    ldns_pkt* parsed = nullptr;
    if (ldns_wire2pkt(&parsed, byte_data(wire), wire.size()) != LDNS_STATUS_OK) {
        return fail("the server's answer is not a DNS message");
    }
    const Packet packet(parsed);
    if (!ldns_pkt_qr(parsed) || wire.substr(0, 2) != query.wire.substr(0, 2)) {
        return fail("the server's answer is to another question");
    }
    return check_signature(parsed, wire, query, key, now).map([&] {
        return Reply{ldns_pkt_get_rcode(parsed), ldns_pkt_aa(parsed), section_of(ldns_pkt_answer(parsed)),
                     section_of(ldns_pkt_authority(parsed)), section_of(ldns_pkt_additional(parsed))};
    });
}

std::string wire_name(std::string_view name) {
    return std::string(bytes_of(name_field(name).get()));
}

std::string code_name(int code) {
    static const std::map<int, std::string_view> names{
        {0, "NOERROR"},  {1, "FORMERR"},  {2, "SERVFAIL"}, {3, "NXDOMAIN"}, {4, "NOTIMP"},
        {5, "REFUSED"},  {9, "NOTAUTH"},  {10, "NOTZONE"}, {16, "BADSIG"},  {17, "BADKEY"},
        {18, "BADTIME"}, {19, "BADMODE"}, {20, "BADNAME"}, {21, "BADALG"}};
    return names.contains(code) ? std::string(names.at(code)) : fmt::format("error {}", code);
}

}  // namespace dka::zone
