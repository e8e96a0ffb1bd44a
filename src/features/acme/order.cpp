#include "dka/base/base/encoding.hpp"
#include "dka/base/base/log.hpp"
#include "dka/net/tls/self_signed.hpp"
#include "order_context.hpp"
#include "x509.hpp"

// RFC 8555 7.4 and 7.5
namespace dka::acme {
namespace {

using namespace std::chrono_literals;

// Every node reads the shared state four times a second.
constexpr auto time_to_spread = 1500ms;

class Order {
public:
    Order(const OrderContext& context, const std::string& name, ManagedName& managed)
        : context_(context), client_(context.client), account_(context.account), name_(name), managed_(managed) {}

    void run() {
        std::optional<Answer> order = resume();
        if (!order) {
            order = place_and_finalise();
        }
        order = client_.await(account_, managed_.order_url, *order, {"processing"});
        if (order->text("/status") != "valid") {
            throw Problem::in(*order, "/error");
        }
        try {
            take(client_.post(account_, order->text("/certificate")).body);
        } catch (const Problem& problem) {
            // Nothing more will come of this order.
            managed_.order_url = problem.is_passing() ? managed_.order_url : "";
            throw;
        }
    }

private:
    std::optional<Answer> resume() try {
        if (managed_.order_url.empty()) {
            return std::nullopt;
        }
        Answer order = client_.post(account_, managed_.order_url);
        const std::string status = order.text("/status");
        return status == "processing" || status == "valid" ? std::optional(std::move(order)) : std::nullopt;
    } catch (const Problem& problem) {
        // Unless it is one of another authority, which may be gone for good.
        if (problem.is_outage && HttpsUrl::parse(managed_.order_url)->host == context_.settings.directory.host) {
            throw;
        }
        return std::nullopt;
    }

    Answer place() {
        JsonObject request;
        request.raw("identifiers", '[' + JsonObject().text("type", "dns").text("value", name_).str() + ']');
        const auto old = net::ServerCertificate::parse(managed_.chain, managed_.key, {});
        const bool is_renewal = old && managed_.directory == account_.directory && !renewal_id(*old).empty();
        try {
            if (is_renewal && !client_.url_of("renewalInfo").empty()) {
                return client_.post(account_, client_.url_of("newOrder"),
                                    JsonObject(request).text("replaces", renewal_id(*old)).str());
            }
        } catch (const Problem& problem) {
            // RFC 9773 5: it may have been replaced already, or be another account's.
            if (problem.is_passing()) {
                throw;
            }
        }
        return client_.post(account_, client_.url_of("newOrder"), request.str());
    }

    Answer place_and_finalise() {
        const Answer order = place();
        for (const std::string& item : order.items("/authorizations")) {
            authorise(order.text(item));
        }
        client_.await(account_, order.location, order, {"pending"});
        managed_.order_url = order.location;
        managed_.order_key = crypto::private_key_pem(crypto::generate_p256_key());
        context_.keep(name_, managed_);
        const std::string request = base64url_encode(signing_request(name_, managed_.order_key));
        return client_.post(account_, order.text("/finalize"), JsonObject().text("csr", request).str());
    }

    void authorise(const std::string& url) {
        Answer authorisation = client_.post(account_, url);
        if (authorisation.text("/status") == "pending") {
            answer(authorisation, challenge_in(authorisation));
            authorisation = client_.await(account_, url, authorisation, {"pending"});
            context_.keep(Challenge());
        }
        if (authorisation.text("/status") != "valid") {
            throw Problem::in(authorisation, challenge_in(authorisation) + "/error");
        }
    }

    static std::string challenge_in(const Answer& authorisation) {
        for (std::string& item : authorisation.items("/challenges")) {
            if (authorisation.text(item + "/type") == "tls-alpn-01") {
                return std::move(item);
            }
        }
        throw Problem::refused("the authority does not offer the challenge TLS-ALPN-01");
    }

    void answer(const Answer& authorisation, const std::string& challenge) {
        const auto made = net::challenge_certificate(
            name_, SigningKey(account_.key).key_authorization(authorisation.text(challenge + "/token")));
        context_.keep(Challenge{made.certificate, made.private_key});
        context_.pause(time_to_spread);
        if (authorisation.text(challenge + "/status") == "pending") {
            // If this node is stopped before it learns the result, that counts as a failure.
            ManagedName cut_short = managed_;
            cut_short.backoff.note_refusal(managed_.backoff.reason, context_.clock.now(), 0s);
            context_.keep(name_, cut_short);
            client_.post(account_, authorisation.text(challenge + "/url"), "{}");
        }
    }

    void take(std::string chain) {
        const Time now = context_.clock.now();
        const auto issued = net::ServerCertificate::parse(chain, managed_.order_key, {});
        if (!issued || !issued->covers(name_) || issued->expires_at() <= now) {
            throw Problem::refused("the authority's certificate cannot be used: " +
                                   (issued ? "it is for another name, or has expired by this clock" : issued.error()));
        }
        // What Let's Encrypt advises where there is no renewal information.
        const Seconds life = issued->expires_at() - issued->starts_at();
        ManagedName next{.chain = std::move(chain),
                         .key = managed_.order_key,
                         .directory = account_.directory,
                         .obtained_at = now,
                         .expires_at = issued->expires_at(),
                         .renew_at = issued->expires_at() - life / (life < 10 * 24h ? 2 : 3)};
        // Bad advice or a bad clock must not have one certificate after another issued.
        if (now - managed_.obtained_at < life / 10) {
            next.backoff = managed_.backoff;
            next.backoff.note_refusal("", now, 0s);
        }
        next.leaked_chain = managed_.is_leaked ? managed_.chain : managed_.leaked_chain;
        next.leaked_key = managed_.is_leaked ? managed_.key : managed_.leaked_key;
        managed_ = std::move(next);
        context_.keep(name_, managed_);
        log::info("got a certificate for {}, which expires at {}", name_, format_iso8601(managed_.expires_at));
    }

    const OrderContext& context_;
    Client& client_;
    const Account& account_;
    const std::string& name_;
    ManagedName& managed_;
};

}  // namespace

void order_certificate(const OrderContext& context, const std::string& name, ManagedName& managed) {
    Order(context, name, managed).run();
}

}  // namespace dka::acme
