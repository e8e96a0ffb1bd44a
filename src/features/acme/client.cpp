#include "client.hpp"

#include "dka/base/base/text.hpp"
#include "dka/features/acme/shared_state.hpp"
#include "dka/net/fetch/curl.hpp"

namespace dka::acme {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t largest_answer = 256 * 1024;
constexpr long request_seconds = 15;
constexpr int most_bad_nonces = 20;
constexpr Seconds longest_wait = 5min;

// libcurl reads this header too, but newer versions cut it to six hours.
Seconds retry_after_in(const std::string& header) {
    const auto count = parse_number(header);
    const Seconds pause = count ? Seconds(std::min<std::uint64_t>(*count, longest_retry_after.count()))
                                : from_unix(curl_getdate(header.c_str(), nullptr)) - SystemClock().now();
    return std::clamp<Seconds>(pause, 0s, longest_retry_after);
}

}  // namespace

Client::Client(const Settings& settings, net::Resolver* resolver, const std::atomic<bool>& is_abandoned, Pause pause)
    : settings_(settings),
      resolver_(resolver),
      is_abandoned_(is_abandoned),
      pause_(std::move(pause)),
      directory_(get(settings.directory.text)) {
    if (url_of("newNonce").empty() || url_of("newAccount").empty() || url_of("newOrder").empty()) {
        throw Problem::refused(settings.directory.text + " is not an ACME directory");
    }
}

Answer Client::post(const Account& account, const std::string& url, std::string_view payload) {
    return post_signed(SigningKey(account.key), JsonObject().text("kid", account.url), url, payload);
}

Answer Client::post(const SigningKey& key, const std::string& url, std::string_view payload) {
    return post_signed(key, JsonObject().raw("jwk", key.jwk()), url, payload);
}

Answer Client::post_signed(const SigningKey& key, const JsonObject& signer, const std::string& url,
                           std::string_view payload) {
    for (int tries = 1;; ++tries) {
        if (nonce_.empty()) {
            exchange(url_of("newNonce"), Method::head);
        }
        try {
            return exchange(
                url, Method::post,
                key.sign(JsonObject(signer).text("nonce", std::exchange(nonce_, "")).text("url", url), payload));
        } catch (const Problem& problem) {
            // RFC 8555 6.5: the refusal brings a good one.
            if (problem.type != "badNonce" || tries == most_bad_nonces) {
                throw;
            }
        }
    }
}

Answer Client::await(const Account& account, const std::string& url, Answer answer,
                     std::initializer_list<std::string_view> unfinished) {
    const auto deadline = Steady::now() + longest_wait;
    for (std::chrono::milliseconds pause = 250ms; is_among(answer.text("/status"), unfinished);
         pause = std::min<std::chrono::milliseconds>(2 * pause, 10s)) {
        if (Steady::now() + answer.retry_after > deadline) {
            Problem slow = Problem::refused("the authority has not finished within " + describe_duration(longest_wait));
            slow.retry_after = answer.retry_after;
            throw Problem(slow);
        }
        pause_(std::max<std::chrono::milliseconds>(pause, answer.retry_after));
        answer = post(account, url);
    }
    return answer;
}

Answer Client::exchange(const std::string& url, Method method, const std::string& body) {
    pause_(0ms);
    const auto place = HttpsUrl::parse(url);
    if (!place) {
        throw Problem::refused("the authority's answer lacks an https URL where one belongs");
    }
    net::Transfer transfer(url);
    if (resolver_ != nullptr && !place->names_an_address()) {
        if (const auto resolved = transfer.resolve_with(*resolver_, place->host, place->port); !resolved) {
            throw Problem::unreachable(resolved.error());
        }
    }
    Answer answer;
    transfer.trust(settings_.authorities);
    transfer.receive_into(answer.body, largest_answer);
    transfer.abandon_when(&is_abandoned_);
    transfer.set(CURLOPT_TIMEOUT, request_seconds);
    transfer.set(CURLOPT_NOBODY, method == Method::head ? 1L : 0L);
    if (method == Method::post) {
        transfer.set(CURLOPT_POSTFIELDS, body.c_str());
        transfer.set_list(CURLOPT_HTTPHEADER, {"Content-Type: application/jose+json", "Expect:"});
    }
    if (transfer.perform() != CURLE_OK) {
        pause_(0ms);
        throw Problem::unreachable(fmt::format("{} cannot be reached: {}", place->host, transfer.error()));
    }
    answer.status = transfer.response_code();
    answer.location = transfer.header("Location");
    answer.retry_after = retry_after_in(transfer.header("Retry-After"));
    if (std::string nonce = transfer.header("Replay-Nonce");
        std::ranges::all_of(nonce, [](char c) { return is_alnum(c) || c == '-' || c == '_'; }) && !nonce.empty()) {
        nonce_ = std::move(nonce);
    }
    if (answer.status >= 300) {
        throw Problem::in(answer);
    }
    return answer;
}

}  // namespace dka::acme
