#include "dka/base/base/encoding.hpp"
#include "dka/base/base/log.hpp"
#include "dka/base/base/text.hpp"
#include "order_context.hpp"

// RFC 8555 7.3
namespace dka::acme {
namespace {

JsonObject with_contact(std::string_view address) {
    const std::string url = "mailto:" + replace_all(percent_encode(address), "%40", "@");
    return JsonObject().texts("contact", address.empty() ? std::vector<std::string>() : std::vector{url});
}

// Whoever has its key could use the validations that the authority remembers.
void close_leaked_account(const OrderContext& context) {
    Account& account = context.account;
    try {
        if (!account.url.empty()) {
            context.client.post(account, account.url, R"({"status":"deactivated"})");
            log::info("closed the ACME account {}, whose key has leaked", account.url);
        }
    } catch (const Problem& problem) {
        if (problem.is_passing()) {
            throw;
        }
        log::error("the ACME account {} has leaked, and cannot be closed: {}", account.url, problem.what());
    }
    account.key.clear();
}

void register_key(const OrderContext& context) {
    Account& account = context.account;
    const SigningKey key(account.key);
    const std::string url = context.client.url_of("newAccount");
    JsonObject request = with_contact(context.settings.contact).boolean("termsOfServiceAgreed", true);
    if (const auto& external = context.settings.external_account) {
        request.raw("externalAccountBinding", external_binding(*external, key, url));
    }
    account.url = context.client.post(key, url, request.str()).location;
    if (account.url.empty()) {
        throw Problem::refused("the authority does not say where the new account is");
    }
    account.contact = context.settings.contact;
    context.keep(account);
    log::info("opened the ACME account {}, under the terms at {}", account.url,
              context.client.url_of("meta/termsOfService"));
}

// RFC 8555 7.3.6 gives a closed account no type of its own. Let's Encrypt puts what it was doing in front of the
// reason, as in "Unable to validate JWS :: Account is not valid", and an authorisation can be deactivated too.
bool says_account_is_closed(const Problem& problem) {
    const std::string words = to_lower(problem.what());
    return problem.type == "unauthorized" && contains_any(words, std::array{": account ", ": an account "}) &&
           contains_any(words, std::array{"deactivated", "revoked"});
}

// A certificate matters more than this does.
void update_contact(const OrderContext& context) try {
    Account& account = context.account;
    context.client.post(account, account.url, with_contact(context.settings.contact).str());
    account.contact = context.settings.contact;
} catch (const Problem& problem) {
    log::warning("the ACME account keeps its old contact: {}", problem.what());
}

}  // namespace

void open_account(const OrderContext& context) {
    Account& account = context.account;
    const Settings& settings = context.settings;
    if (account.is_leaked && account.directory == settings.directory.text) {
        close_leaked_account(context);
    }
    if (account.key.empty() || account.directory != settings.directory.text) {
        account = {.directory = settings.directory.text,
                   .key = crypto::private_key_pem(crypto::generate_p256_key()),
                   .backoff = account.backoff};
        context.keep(account);
    }
    if (account.url.empty()) {
        register_key(context);
    } else if (account.contact != settings.contact) {
        update_contact(context);
    }
}

bool forget_account_if_gone(Account& account, const Problem& problem) {
    const bool is_gone = says_account_is_closed(problem) || problem.type == "accountDoesNotExist";
    if (is_gone) {
        account.key.clear();
        account.url.clear();
    }
    return is_gone;
}

}  // namespace dka::acme
