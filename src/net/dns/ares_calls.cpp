#include "ares_calls.hpp"

#include <arpa/nameser.h>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/base/base/owned.hpp"
#include "dns_answer.hpp"

namespace dka::net::ares {
namespace {

constexpr int edns_size = 1232;
constexpr Settings common_settings{{.flags = ARES_FLAG_EDNS, .timeout = 2000, .tries = 2, .ednspsz = edns_size},
                                   ARES_OPT_FLAGS | ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_EDNSPSZ};

void on_packet(void* argument, int status, int, unsigned char* packet, int size) {
    const std::unique_ptr<Query> query(static_cast<Query*>(argument));
    if (status == ARES_SUCCESS) {
        query->done(read_dns_answer(as_text(packet, size), query->type));
    } else {
        // Older versions report SERVFAIL and REFUSED as a refused connection.
        const bool is_refused = status == ARES_ECONNREFUSED || status == ARES_ESERVFAIL || status == ARES_EREFUSED;
        query->done({.error = is_refused ? "the DNS server failed or refused" : ares_strerror(status)});
    }
}

DnsAnswer answer_to_unsendable(int status) {
    return {status == ARES_ENOMEM ? DnsAnswer::Status::failed : DnsAnswer::Status::no_such_name};
}

}  // namespace

#if DKA_ARES_HAS_RECORDS

namespace {

// Answers are read from packets, so that one reader serves both generations.
void on_record(void* argument, ares_status_t status, std::size_t, const ares_dns_record_t* record) {
    unsigned char* packet = nullptr;
    std::size_t size = 0;
    status = status == ARES_SUCCESS ? ares_dns_write(record, &packet, &size) : status;
    const Owned<unsigned char, ares_free_string> owner(packet);
    on_packet(argument, status, 0, packet, static_cast<int>(size));
}

ares_status_t fill(ares_dns_record_t* record, const Query& query) {
    ares_dns_rr_t* edns = nullptr;
    ares_status_t status = ares_dns_record_query_add(record, query.name.c_str(),
                                                     static_cast<ares_dns_rec_type_t>(query.type), ARES_CLASS_IN);
    if (status == ARES_SUCCESS) {
        status =
            ares_dns_record_rr_add(&edns, record, ARES_SECTION_ADDITIONAL, "", ARES_REC_TYPE_OPT, ARES_CLASS_IN, 0);
    }
    if (status == ARES_SUCCESS) {
        status = ares_dns_rr_set_u16(edns, ARES_RR_OPT_UDP_SIZE, edns_size);
    }
    // Only writing it shows a name that cannot exist.
    unsigned char* packet = nullptr;
    std::size_t size = 0;
    status = status == ARES_SUCCESS ? ares_dns_write(record, &packet, &size) : status;
    ares_free_string(packet);
    return status;
}

}  // namespace

Settings settings() {
    Settings settings = common_settings;
    settings.options.qcache_max_ttl = 0;
    // After some quick answers, its first try lasts 250 ms whatever we ask, so two would give up within a second. It
    // also drops an answer to an earlier try, so the last ones must be long.
    settings.options.timeout = 1000;
    settings.options.tries = 5;
    settings.options.maxtimeout = 4000;
    settings.chosen |= ARES_OPT_QUERY_CACHE | ARES_OPT_MAXTIMEOUTMS;
    return settings;
}

void send(ares_channel channel, Query query) {
    ares_dns_record_t* record = nullptr;
    ares_status_t status =
        ares_dns_record_create(&record, 0, ARES_FLAG_RD | ARES_FLAG_AD, ARES_OPCODE_QUERY, ARES_RCODE_NOERROR);
    const Owned<ares_dns_record_t, ares_dns_record_destroy> owner(record);
    status = status == ARES_SUCCESS ? fill(record, query) : status;
    if (status != ARES_SUCCESS) {
        query.done(answer_to_unsendable(status));
        return;
    }
    ares_send_dnsrec(channel, record, on_record, std::make_unique<Query>(std::move(query)).release(), nullptr);
}

#else

Settings settings() {
    return common_settings;
}

void send(ares_channel channel, Query query) {
    unsigned char* packet = nullptr;
    int size = 0;
    // The library keeps the id, so it is ours to make random.
    const auto id = static_cast<unsigned short>(from_big_endian(crypto::random_bytes(2)));
    const int status =
        ares_create_query(query.name.c_str(), ns_c_in, static_cast<int>(query.type), id, 1, &packet, &size, edns_size);
    const Owned<unsigned char, ares_free_string> owner(packet);
    if (status != ARES_SUCCESS) {
        query.done(answer_to_unsendable(status));
        return;
    }
    packet[3] |= 0x20;
    ares_send(channel, packet, size, on_packet, std::make_unique<Query>(std::move(query)).release());
}

#endif

}  // namespace dka::net::ares
