#include "dka/base/crypto.hpp"
#include "dka/base/keys.hpp"
#include "dka/base/text.hpp"
#include "dka/registration/registrar.hpp"
#include "targets.hpp"

namespace dka::fuzz {
namespace {

using namespace registration;

// The seeds use this token.
const std::string token(40, 'T');

Policy policy_for(PayloadMode mode) {
    return {
        *Domain::parse("dka.example.com"), {*Domain::parse("example.com")}, Seconds(3600), mode, false, {}, 9, 9, 9};
}

class World {
public:
    World() { create_private_directory(folder_); }
    World(const World&) = delete;
    ~World() {
        store_.reset();
        std::filesystem::remove_all(folder_);
    }

    store::Store& store() {
        if (!store_) {
            store_.emplace(store::Location{folder_ / "store"}, std::string(32, 'k'), store::Store::IfAbsent::create);
        }
        return *store_;
    }

    // Any key lets the verifier get as far as the body.
    const mail::dkim::Signer signer = *mail::dkim::Signer::load(*Domain::parse("example.com"), "s",
                                                                crypto::private_key_pem(crypto::generate_rsa_key()));

private:
    Path folder_ = std::filesystem::temp_directory_path() / ("dka-fuzz-" + crypto::random_alphanumeric(12));
    std::optional<store::Store> store_;
};

void check_decision(store::Transaction& transaction, const Request& request, const Policy& policy) {
    const Time now = from_unix(1'800'000'000);
    transaction.tokens.issue(token, *Address::parse("alice@example.com"), now + Seconds(60));
    const Verdict verdict = decide(transaction, request, policy, now);
    require(!verdict.change || (request.sender.str() == "alice@example.com" && request.submission->token == token));

    const auto letters = transaction.queue.list_after("", 2);
    require(letters.size() == 1 && letters[0].mail.recipient == request.sender);
    // A robot that sends our letter back, whole or as its text, must change nothing.
    const std::string& letter = letters[0].mail.message;
    require(
        !find_submission(std::vector<mail::Part>{{"text/plain", "text/plain", letter.substr(letter.find("\r\n\r\n"))}},
                         true, PayloadMode::tolerant, {}));
}

}  // namespace

void mail_to_decision(std::string_view input) {
    static World world;
    const Policy policy = policy_for(input.size() % 2 == 0 ? PayloadMode::strict : PayloadMode::tolerant);
    auto request = screen({"id", input}, policy);
    if (!request) {
        return;
    }
    mail::dkim::FetchedKeys keys;
    for (const std::string& name : request->dkim_key_names) {
        keys[name].txt_records = {world.signer.record_text()};
    }
    request->dkim = mail::dkim::verify(input, request->sender.domain(), keys);
    require(request->dkim != mail::dkim::Outcome::pass);
    try {
        world.store().write([&](store::Transaction& transaction) {
            check_decision(transaction, *request, policy);
            throw Failure("rolled back");
        });
    } catch (const Failure& failure) {
        require(std::string_view(failure.what()) == "rolled back");
    }
}

// Whatever the strict mode takes, the tolerant mode takes too, as the same payload.
void payload_search(std::string_view input) {
    for (const char* content_type :
         {"text/plain", "text/plain; format=flowed; delsp=yes", "text/html", "application/json"}) {
        const std::vector<mail::Part> parts{{mail::keyword_of(content_type), content_type, std::string(input)}};
        const auto strict = find_submission(parts, true, PayloadMode::strict, {});
        const auto tolerant = find_submission(parts, true, PayloadMode::tolerant, {});
        require(strict.has_value() == tolerant.has_value());
        require(!strict || !strict->payload || (tolerant->payload && *tolerant->payload == *strict->payload));
    }
}

}  // namespace dka::fuzz
