#include "dns_answer.hpp"

#include <algorithm>

#include <ares.h>
#include <arpa/nameser.h>
#include <netdb.h>

#include "dka/base/bytes.hpp"
#include "dka/base/owned.hpp"

namespace dka::net {
namespace {

using Values = std::vector<std::string>;

int read_txt(const unsigned char* packet, int size, Values& values) {
    ares_txt_ext* list = nullptr;
    const int status = ares_parse_txt_reply_ext(packet, size, &list);
    const Owned<ares_txt_ext, ares_free_data> owner(list);
    for (const ares_txt_ext* piece = list; piece != nullptr; piece = piece->next) {
        if (piece->record_start != 0 || values.empty()) {
            values.emplace_back();
        }
        values.back() += as_text(piece->txt, piece->length);
    }
    return status;
}

int read_mx(const unsigned char* packet, int size, Values& values) {
    ares_mx_reply* list = nullptr;
    const int status = ares_parse_mx_reply(packet, size, &list);
    const Owned<ares_mx_reply, ares_free_data> owner(list);
    std::vector<const ares_mx_reply*> hosts;
    for (const ares_mx_reply* host = list; host != nullptr; host = host->next) {
        hosts.push_back(host);
    }
    std::ranges::stable_sort(hosts, {}, &ares_mx_reply::priority);
    for (const ares_mx_reply* host : hosts) {
        values.emplace_back(host->host);
    }
    return status;
}

int read_host(const unsigned char* packet, int size, DnsType type, Values& values) {
    hostent* host = nullptr;
    const std::uint32_t unused_address = 0;
    const int status = type == DnsType::a      ? ares_parse_a_reply(packet, size, &host, nullptr, nullptr)
                       : type == DnsType::aaaa ? ares_parse_aaaa_reply(packet, size, &host, nullptr, nullptr)
                                               : ares_parse_ptr_reply(packet, size, &unused_address, 4, AF_INET, &host);
    const Owned<hostent, ares_free_hostent> owner(host);
    if (host != nullptr && type == DnsType::ptr) {
        values.emplace_back(host->h_name);
    } else if (host != nullptr) {
        for (char** address = host->h_addr_list; *address != nullptr; ++address) {
            values.push_back(IpAddress::from_bytes(as_text(*address, type == DnsType::a ? 4 : 16)).str());
        }
    }
    return status;
}

// c-ares has no parser for this type.
int read_opaque(const unsigned char* packet, int size, DnsType type, Values& values) {
    ns_msg message;
    if (ns_initparse(packet, size, &message) != 0) {
        return ARES_EBADRESP;
    }
    for (int index = 0; index < ns_msg_count(message, ns_s_an); ++index) {
        ns_rr record;
        if (ns_parserr(&message, ns_s_an, index, &record) != 0) {
            return ARES_EBADRESP;
        }
        if (record.type == static_cast<std::uint16_t>(type)) {
            values.emplace_back(as_text(record.rdata, record.rdlength));
        }
    }
    return ARES_SUCCESS;
}

}  // namespace

DnsAnswer read_dns_answer(std::string_view packet, DnsType type) {
    using Status = DnsAnswer::Status;
    if (packet.size() < NS_HFIXEDSZ) {
        return {.error = "the DNS answer is cut short"};
    }
    DnsAnswer answer{.authenticated = (packet[3] & 0x20) != 0};
    const int code = packet[3] & 0x0F;
    if (code != ns_r_noerror) {
        answer.status = code == ns_r_nxdomain ? Status::no_such_name : Status::failed;
        answer.error = fmt::format("the DNS server answered with error code {}", code);
        return answer;
    }
    const auto* bytes = byte_data(packet);
    const auto size = static_cast<int>(packet.size());
    const int status = type == DnsType::txt          ? read_txt(bytes, size, answer.values)
                       : type == DnsType::mx         ? read_mx(bytes, size, answer.values)
                       : type == DnsType::openpgpkey ? read_opaque(bytes, size, type, answer.values)
                                                     : read_host(bytes, size, type, answer.values);
    if (status != ARES_SUCCESS && status != ARES_ENODATA) {
        return {.error = ares_strerror(status)};
    }
    // A server that neither recurses nor has authority has only referred us elsewhere.
    const bool is_referral = (packet[2] & 0x04) == 0 && (packet[3] & 0x80) == 0;
    if (answer.values.empty() && is_referral) {
        return {.error = "the DNS server does not resolve names for us"};
    }
    answer.status = answer.values.empty() ? Status::no_data : Status::found;
    return answer;
}

}  // namespace dka::net
