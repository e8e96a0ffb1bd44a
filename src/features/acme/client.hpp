#pragma once

#include <atomic>
#include <functional>

#include "answer.hpp"
#include "dka/features/acme/shared_state.hpp"
#include "dka/net/dns/resolver.hpp"
#include "jws.hpp"

namespace dka::acme {

// One talk with the authority. Each call waits, for at most 15 seconds a request, and throws Problem.
class Client {
public:
    // Waits, and throws if the work is to be given up. It is called before each request too.
    using Pause = std::function<void(std::chrono::milliseconds)>;

    // Fetches the directory. Without a resolver, the system's is used.
    Client(const Settings& settings, net::Resolver* resolver, const std::atomic<bool>& is_abandoned, Pause pause);

    // Of a resource such as "newOrder". Empty if the authority has none.
    std::string url_of(std::string_view resource) const { return directory_.text(fmt::format("/{}", resource)); }

    Answer get(const std::string& url) { return exchange(url, Method::get); }
    // Without a payload, it is a POST-as-GET.
    Answer post(const Account& account, const std::string& url, std::string_view payload = "");
    // As the holder of a key, and not of an account.
    Answer post(const SigningKey& key, const std::string& url, std::string_view payload);
    // Asks again for as long as the resource has one of these states.
    Answer await(const Account& account, const std::string& url, Answer answer,
                 std::initializer_list<std::string_view> unfinished);

private:
    enum class Method { get, head, post };

    Answer post_signed(const SigningKey& key, const JsonObject& signer, const std::string& url,
                       std::string_view payload);
    Answer exchange(const std::string& url, Method method, const std::string& body = "");

    const Settings& settings_;
    net::Resolver* resolver_;
    const std::atomic<bool>& is_abandoned_;
    Pause pause_;
    std::string nonce_;
    Answer directory_;
};

}  // namespace dka::acme
