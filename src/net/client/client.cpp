#include "dka/net/client/client.hpp"

#include <thread>

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/base/base/version.hpp"
#include "dka/formats/protocol/json_members.hpp"
#include "dka/formats/protocol/locator.hpp"
#include "dka/formats/tlog/entry.hpp"

namespace dka::client {
namespace {

using namespace std::chrono_literals;
using enum Problem::Kind;

// Room for the largest record that a dkad can be set to hold.
constexpr std::size_t largest_answer = 13 * 1024 * 1024;
constexpr int most_redirects = 3;
constexpr int attempts_for_lookup = 3;
// A new entry may take four seconds to reach a checkpoint.
constexpr int attempts_for_log = 7;
constexpr Seconds longest_pause = 3s;
// No further attempt starts after this.
constexpr Seconds retry_time = 8s;

std::string text_member(const WebAnswer& answer, std::string_view name) {
    const auto members = read_json_object(answer.body, 8);
    const JsonMember* member = members ? find_member(*members, name) : nullptr;
    return printable_ascii(member != nullptr ? member->text.value_or("") : "", 200);
}

// The draft author's server folds the local part to lower case.
bool answers_for(const RecordName& given, const RecordName& asked, LetterCase letter_case) {
    const Address spelling = letter_case == LetterCase::ignored ? given.address.in_lower_case() : given.address;
    const bool is_same_mailbox = spelling == asked.address || spelling == asked.address.in_lower_case();
    return is_same_mailbox && given.selector == asked.selector;
}

tl::unexpected<Problem> failure_in(const WebAnswer& answer, const Domain& host) {
    return problem(temporary, "{}",
                   trim(fmt::format("{} answered {} {} {}", host.str(), answer.status, text_member(answer, "error"),
                                    text_member(answer, "message"))));
}

std::string target_for(std::string_view path, const RecordName& name, LetterCase letter_case) {
    return fmt::format("{}?email_address={}&selector={}{}", path, percent_encode(name.address.str()),
                       name.selector.str(), letter_case == LetterCase::ignored ? "&case=ignore" : "");
}

Found<Served> interpret_lookup(const WebAnswer& answer, const Domain& host, const RecordName& name,
                               LetterCase letter_case) {
    if (answer.status == 200) {
        auto record = Record::parse(answer.body);
        if (!record) {
            return problem(misconfigured, "{} answered with something that is not a record: {}", host.str(),
                           record.error());
        }
        if (!answers_for(record->name, name, letter_case)) {
            return problem(misconfigured, "{} answered with the record of {}, selector {}, which was not asked for",
                           host.str(), record->name.address.str(), record->name.selector.str());
        }
        return Served{std::move(*record), answer.body};
    }
    const std::string code = text_member(answer, "error");
    // §7.3: a code that we do not know counts as server_error, even on a 404.
    if (answer.status == 404 && (code.empty() || code == "not_found")) {
        return problem(not_found, "{} has no key for {} under the selector {}", host.str(), name.address.str(),
                       name.selector.str());
    }
    if (answer.status == 403 && code == "domain_not_served") {
        return problem(misconfigured, "{} designates {}, which says that it does not serve that domain",
                       name.address.domain().str(), host.str());
    }
    return failure_in(answer, host);
}

Found<Served> interpret_proof(const WebAnswer& answer, const Domain& host, const RecordName& name,
                              LetterCase letter_case) {
    if (answer.status != 200) {
        return interpret_lookup(answer, host, name, letter_case);
    }
    const auto members = read_json_object(answer.body, 8).value_or(std::vector<JsonMember>());
    const JsonMember* record = find_member(members, "record");
    const JsonMember* proof = find_member(members, "proof");
    if (record == nullptr || !record->text || proof == nullptr || !proof->text) {
        return problem(misconfigured, "{} answered with something that is not a record and its proof", host.str());
    }
    return interpret_lookup({200, *record->text}, host, name, letter_case).map([&](Served served) {
        served.proof = *proof->text;
        return served;
    });
}

Problem::Kind kind_of(CURLcode code) {
    const bool is_lasting = code == CURLE_PEER_FAILED_VERIFICATION || code == CURLE_SSL_CACERT_BADFILE ||
                            code == CURLE_WRITE_ERROR || code == CURLE_UNSUPPORTED_PROTOCOL;
    return is_lasting ? misconfigured : temporary;
}

}  // namespace

std::string_view describe(Dnssec dnssec) {
    constexpr std::array<std::string_view, 3> words{
        "secure", "not vouched for",
        "not vouched for: the resolver says secure, but has no trust-ad in resolv.conf, and is not one on loopback "
        "that --dns names"};
    return words.at(static_cast<std::size_t>(dnssec));
}

Found<DnsRecords> Client::ask_dns(const std::string& name, net::DnsType type) {
    net::DnsAnswer answer = resolver_.query(name, type);
    if (answer.failed()) {
        return problem(temporary, "the DNS query for {} failed: {}", name, answer.error);
    }
    const Dnssec if_claimed = resolver_.may_vouch() ? Dnssec::secure : Dnssec::resolver_not_trusted;
    const Dnssec dnssec = answer.authenticated ? if_claimed : Dnssec::not_vouched;
    // A denial that nobody vouches for may be forged too.
    if (options_.needs_dnssec && dnssec != Dnssec::secure) {
        return problem(misconfigured, "DNSSEC is required, and {} is {}", name, describe(dnssec));
    }
    return DnsRecords{std::move(answer.values), dnssec};
}

Found<Designation> Client::discover(const Domain& domain) {
    const std::string name = locator_name(domain);
    const auto answer = ask_dns(name, net::DnsType::txt);
    if (!answer) {
        return tl::unexpected(answer.error());
    }
    auto locator = find_locator(answer->values);
    if (!locator) {
        return problem(misconfigured, "{}: {}", name, locator.error());
    }
    if (!*locator) {
        return problem(not_found, "{} has no key authority: there is no valid locator at {}", domain.str(), name);
    }
    return Designation{std::move((*locator)->host), answer->dnssec, std::move((*locator)->log_keys)};
}

template <class Interpret>
auto Client::ask(const Domain& host, const std::string& target, const std::string& token, int most_attempts,
                 Interpret interpret) {
    const auto give_up_at = Steady::now() + retry_time;
    for (int attempt = 1;; ++attempt) {
        const auto answer = get(host, target, token);
        auto found = answer.and_then(interpret);
        const std::chrono::milliseconds pause = answer && answer->retry_after ? *answer->retry_after : 250ms * attempt;
        // Only a server that has asked us to wait is waited for again.
        const int limit = answer && answer->retry_after ? most_attempts : attempts_for_lookup;
        if (found || found.error().kind != temporary || attempt >= limit || pause > longest_pause ||
            Steady::now() > give_up_at) {
            return found;
        }
        std::this_thread::sleep_for(pause);
    }
}

Found<Record> Client::fetch(const Domain& host, const RecordName& name, LetterCase letter_case) {
    return fetch_as_served(host, name, letter_case).map([](Served served) { return std::move(served.record); });
}

Found<Served> Client::fetch_as_served(const Domain& host, const RecordName& name, LetterCase letter_case) {
    return ask(host, target_for(lookup_path, name, letter_case), "", attempts_for_lookup,
               [&](const WebAnswer& answer) { return interpret_lookup(answer, host, name, letter_case); });
}

Found<Served> Client::fetch_with_proof(const Domain& host, const RecordName& name, LetterCase letter_case) {
    return ask(host, target_for(tlog::proof_path, name, letter_case), "", attempts_for_log,
               [&](const WebAnswer& answer) { return interpret_proof(answer, host, name, letter_case); });
}

std::optional<Selector> Client::fetch_openpgp_selector(const Domain& host) {
    const auto description = get(host, std::string(service_root_path));
    if (!description || description->status != 200) {
        return std::nullopt;
    }
    const auto selector = Selector::parse(text_member(*description, "openpgp_selector"));
    return selector ? std::optional(*selector) : std::nullopt;
}

Found<std::vector<std::string>> Client::fetch_payload_extensions(const Domain& host) {
    return get_patiently(host, std::string(service_root_path), "").map([](const WebAnswer& description) {
        const auto members = read_json_object(description.body, 8).value_or(std::vector<JsonMember>());
        const JsonMember* list = find_member(members, "payload_extensions");
        return read_json_strings(list != nullptr ? list->json : "[]").value_or(std::vector<std::string>());
    });
}

Found<WebAnswer> Client::get_patiently(const Domain& host, const std::string& target, const std::string& token) {
    return ask(host, target, token, attempts_for_log, [&](const WebAnswer& answer) -> Found<WebAnswer> {
        return is_among(answer.status, std::array{200, 403, 404}) ? Found<WebAnswer>(answer) : failure_in(answer, host);
    });
}

Found<void> Client::prepare_transfer(const Domain& host, const std::string& origin) {
    if (origin == transfer_origin_) {
        return {};
    }
    transfer_origin_.clear();
    net::Transfer& transfer = transfer_.emplace(origin);
    transfer.set(CURLOPT_PROTOCOLS_STR, "https");
    transfer.set(CURLOPT_CONNECTTIMEOUT, 10L);
    transfer.set(CURLOPT_TIMEOUT, 20L);
    transfer.set(CURLOPT_USERAGENT, fmt::format("dka/{}", version()).c_str());
    transfer.set(CURLOPT_ACCEPT_ENCODING, "gzip, identity");
    transfer.set(CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
    transfer.set_list(CURLOPT_HTTPHEADER, {"Accept: application/json", "Cache-Control: no-cache"});
    transfer.trust(options_.ca_file);
    if (options_.connect_to) {
        transfer.connect_to(*options_.connect_to);
    } else if (!options_.dns_servers.empty()) {
        if (const auto resolved = transfer.resolve_with(resolver_, host.str(), options_.https_port); !resolved) {
            return problem(temporary, "{}", resolved.error());
        }
    }
    transfer_origin_ = origin;
    return {};
}

Found<WebAnswer> Client::get(const Domain& host, const std::string& target, const std::string& token) {
    const std::uint16_t port = options_.https_port;
    const std::string origin = fmt::format("https://{}{}", host.str(), port == 443 ? "" : fmt::format(":{}", port));
    if (const auto prepared = prepare_transfer(host, origin); !prepared) {
        return tl::unexpected(prepared.error());
    }
    net::Transfer& transfer = *transfer_;
    transfer.set(CURLOPT_URL, (origin + target).c_str());
    transfer.set(CURLOPT_XOAUTH2_BEARER, token.empty() ? nullptr : token.c_str());
    for (int redirects = 0; redirects <= most_redirects; ++redirects) {
        WebAnswer answer;
        transfer.receive_into(answer.body, largest_answer);
        if (const CURLcode code = transfer.perform(); code != CURLE_OK) {
            // So that the next try may reach another node.
            transfer_origin_.clear();
            return problem(kind_of(code), "{}: {}", origin, transfer.error());
        }
        answer.status = transfer.response_code();
        if (answer.status >= 500) {
            transfer_origin_.clear();
        }
        if (const auto wait = transfer.info<curl_off_t>(CURLINFO_RETRY_AFTER); wait > 0) {
            answer.retry_after = Seconds(std::min<curl_off_t>(wait, 86400));
        }
        const char* location = transfer.info<const char*>(CURLINFO_REDIRECT_URL);
        if (location == nullptr) {
            return answer;
        }
        const std::string next = location;
        if (!next.starts_with(origin + '/')) {
            return problem(misconfigured, "{} redirects to {}, which is not HTTPS at the designated name", origin,
                           printable_ascii(next, 200));
        }
        transfer.set(CURLOPT_URL, next.c_str());
    }
    return problem(misconfigured, "{} redirects more than {} times", origin, most_redirects);
}

}  // namespace dka::client
