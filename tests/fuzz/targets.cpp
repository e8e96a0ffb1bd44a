#include "targets.hpp"

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/core/delivery/mta_sts.hpp"
#include "dka/features/importing/csv.hpp"
#include "dka/formats/apertoid/keys.hpp"
#include "dka/formats/keyfile/private_key.hpp"
#include "dka/formats/message/dkim.hpp"
#include "dka/formats/protocol/locator.hpp"
#include "dka/formats/protocol/payload.hpp"
#include "dka/formats/protocol/record.hpp"
#include "dka/net/http/request_parser.hpp"
#include "dka/net/io/proxy_protocol.hpp"
#include "dka/net/smtp/dialogue.hpp"
#include "dka/net/smtp/server_reply.hpp"
#include "dka/programs/dkad/config/config.hpp"
#include "features/zone/tkey.hpp"
#include "net/dns/dns_answer.hpp"

namespace dka::fuzz {
namespace {

// Every reply and every message, when the input comes in pieces of this size.
std::string smtp_transcript(std::string_view input, std::size_t piece) {
    using Next = smtp::Dialogue::Next;
    const smtp::Settings settings{"dka.example.com", {"register", "postmaster"}, 1000};
    QuotaTracker memory;
    smtp::Dialogue dialogue(settings, memory, {});
    std::string transcript;
    std::string buffer;
    for (Next next = Next::read; next != Next::close && !(next == Next::read && input.empty());) {
        if (next == Next::read) {
            buffer += input.substr(0, piece);
            input.remove_prefix(std::min(piece, input.size()));
        }
        std::string_view unread = buffer;
        next = dialogue.feed(unread);
        buffer.erase(0, buffer.size() - unread.size());
        const std::string replies = dialogue.take_replies();
        require(is_ascii(replies) && with_crlf(replies) == replies);
        transcript += replies;
        if (next == Next::deliver) {
            transcript += dialogue.take_message().message;
            dialogue.on_delivered({250, "2.0.0", "Accepted"});
        } else if (next == Next::start_tls) {
            dialogue.on_tls_started();
        }
    }
    return transcript + dialogue.take_replies();
}

void smtp_dialogue(std::string_view input) {
    require(smtp_transcript(input, 7) == smtp_transcript(input, input.size()));
}

// What a recipient's servers send, which is read beside the secrets.
void delivery_texts(std::string_view input) {
    if (const auto policy = delivery::StsPolicy::parse(input)) {
        require(delivery::StsPolicy::parse(policy->text()).value().text() == policy->text());
    }
    delivery::announced_policy_id(std::vector{std::string(input)});
    static const net::Authorities authorities;
    authorities.can_use_tlsa(input);
    net::read_dns_answer(input, net::DnsType::tlsa);
    while (const auto reply = smtp::ServerReply::take(input).value_or(std::nullopt)) {
        require(is_ascii(reply->str()) && printable(reply->str()) == reply->str());
        reply->extension("AUTH");
    }
}

void http_request(std::string_view input) {
    const std::vector proxies{net::Network::parse("10.0.0.0/8").value()};
    for (http::Request request; http::parse_request(input, request) == http::Parsed::complete; request = {}) {
        const auto address = http::query_parameter(request.query, "email_address");
        http::forwarded_client(*net::parse_ip("10.0.0.1"), request.forwarded_for, proxies);
        std::string output;
        http::json_response(200, "no-store", json_quote(address.value_or("").value_or("")), "tag")
            ->append_head(output, request, "today");
        require(output.starts_with("HTTP/1.1 "));
    }
}

void json_documents(std::string_view input) {
    if (const auto payload = Payload::parse(input, {}, keyfile::hazard_in)) {
        require(Payload::parse(payload->to_json(), {}, keyfile::hazard_in).value() == *payload);
    } else {
        require(is_ascii(payload.error().explanation.str()));
    }
    if (const auto record = Record::parse(input)) {
        require(Record::parse(record->to_json()) == *record);
    }
}

template <class T>
void survives_printing(std::string_view input) {
    if (const auto value = T::parse(input)) {
        require(T::parse(value->str()) == *value && printable(value->str()) == value->str());
    }
}

void small_values(std::string_view input) {
    survives_printing<Address>(input);
    survives_printing<Domain>(input);
    survives_printing<Selector>(input);
    if (const auto endpoint = net::parse_endpoint(input)) {
        const std::string text = net::to_string(*endpoint);
        require(net::parse_endpoint(text) == *endpoint && printable(text) == text);
    }
    if (const auto time = parse_iso8601(input)) {
        require(parse_iso8601(format_iso8601(*time)) == time);
    }
    if (const auto bytes = base64_decode(input)) {
        require(base64_decode(base64_encode(*bytes)) == bytes);
    }
    require(percent_decode(percent_encode(input)) == input && is_utf8(printable(input)));
    require(net::read_proxy_header(input).length <= input.size());
    for (const auto type : {net::DnsType::a, net::DnsType::mx, net::DnsType::txt, net::DnsType::ptr}) {
        net::read_dns_answer(input, type);
    }
    // These need only come back.
    static_cast<void>(find_locator(std::vector{std::string(input)}));
    static_cast<void>(net::Network::parse(input));
    static_cast<void>(delivery::RelayUrl::parse(input));
    static_cast<void>(decode_text(input));
    parse_duration(input);
    message::dkim::tag_of(input, "p");
}

void zone_texts(std::string_view input) {
    if (const auto declaration = apertoid::Declaration::parse(input)) {
        require(apertoid::Declaration::parse(declaration->text()).value().key == declaration->key);
    }
    static_cast<void>(apertoid::Policy::parse(input));
    static_cast<void>(zone::TsigKey::parse(input));
    require(apertoid::ed25519_key_in(input).value_or(std::string(apertoid::key_size, 0)).size() == apertoid::key_size);
    net::read_dns_answer(input, net::DnsType::openpgpkey);

    const zone::TsigKey key{"key", "hmac-sha256", "secret"};
    require(!zone::read_reply(input, {std::string(input), std::string("\0\1m", 3)}, key, Time()));
    zone::deletes({.additional = {{"key", zone::Type::tkey, zone::Class::any, 0, std::string(input)}}}, {key}, Time());
}

// Whatever is read is read the same once it has been written with every cell in quotes.
void csv_table(std::string_view input) {
    const auto cells_of = [](std::string_view text) {
        std::vector<std::vector<std::string>> rows;
        importing::CsvReader reader(text, ',');
        while (const auto row = reader.next().value_or(std::nullopt)) {
            rows.push_back(row->cells);
        }
        return rows;
    };
    std::string plain(input);
    std::erase_if(plain, [](char c) { return c == '\'' || c == '=' || !is_ascii(c); });
    const auto rows = cells_of(plain);
    std::string quoted;
    for (const auto& row : rows) {
        for (const std::string& cell : row) {
            quoted += fmt::format(R"("{}",)", replace_all(cell, "\"", "\"\""));
        }
        quoted += '\n';
    }
    require(cells_of(quoted) == rows);
    cells_of(input);
}

void config_file(std::string_view input) {
    const auto parsed = config::parse_config(input, "dkad.toml");
    require(parsed ? !parsed->policy.domains.empty() : !parsed.error().empty());
}

}  // namespace

const std::map<std::string_view, Target>& targets() {
    static const std::map<std::string_view, Target> all{
        {"answers", reader_answers}, {"config", config_file},    {"delivery", delivery_texts},
        {"dkim", dkim_signatures},   {"gmime", gmime_inputs},    {"http", http_request},
        {"json", json_documents},    {"mail", mail_to_decision}, {"openpgp", openpgp_data},
        {"search", payload_search},  {"smtp", smtp_dialogue},    {"values", small_values},
        {"zone", zone_texts},        {"keyfile", key_files},     {"table", csv_table},
        {"note", signed_notes},      {"proof", log_proofs},      {"tile", log_tiles}};
    return all;
}

}  // namespace dka::fuzz
