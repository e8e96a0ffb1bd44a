#include "dka/base/base/encoding.hpp"
#include "dka/base/base/log.hpp"
#include "order_context.hpp"
#include "x509.hpp"

// RFC 8555 7.6
namespace dka::acme {

using namespace std::chrono_literals;

void revoke_leaked_certificate(const OrderContext& context, const std::string& name, ManagedName& managed) {
    constexpr int key_compromise = 1;
    const auto leaked = net::ServerCertificate::parse(managed.leaked_chain, managed.leaked_key, {});
    const Time now = context.clock.now();
    try {
        if (leaked && leaked->expires_at() > now) {
            JsonObject request;
            request.text("certificate", base64url_encode(der_of(*leaked))).number("reason", key_compromise);
            // Signing with the certificate's own key proves the reason.
            context.client.post(SigningKey(managed.leaked_key), context.client.url_of("revokeCert"), request.str());
            log::info("revoked the leaked certificate for {}", name);
        }
    } catch (const Problem& problem) {
        if (problem.type != "alreadyRevoked") {
            const Seconds pause = std::max<Seconds>(problem.is_outage ? 10min : 24h, problem.retry_after);
            managed.ask_at = std::min(managed.ask_at, now + pause);
            log::error("the leaked certificate for {} is not revoked yet: {}", name, problem.what());
            return;
        }
    }
    managed.leaked_chain.clear();
    managed.leaked_key.clear();
}

}  // namespace dka::acme
