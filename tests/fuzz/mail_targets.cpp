#include "dka/base/base/crypto.hpp"
#include "dka/base/base/keys.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/core/registration/registrar.hpp"
#include "reader/jobs/submission.hpp"
#include "reading.hpp"

namespace dka::fuzz {
namespace {

using namespace registration;
using jobs::find_submission;

// The seeds use this token.
const std::string token(40, 'T');
const jobs::Circumstances in_a_reply{.is_reply = true};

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
    const message::dkim::Signer signer = *message::dkim::Signer::load(
        *Domain::parse("example.com"), "s", crypto::private_key_pem(crypto::generate_rsa_key()));

private:
    Path folder_ = std::filesystem::temp_directory_path() / ("dka-fuzz-" + crypto::random_alphanumeric(12));
    std::optional<store::Store> store_;
};

Verdict decide_with_alices_token(store::Transaction& transaction, const Request& request, const Policy& policy) {
    const Time now = from_unix(1'800'000'000);
    transaction.tokens.issue(token, *Address::parse("alice@example.com"), now, Seconds(60));
    Verdict verdict = decide(transaction, request, policy, now);
    require(verdict.changes.empty() ||
            (request.sender.str() == "alice@example.com" && request.submission->token == token));
    return verdict;
}

void check_decision(store::Transaction& transaction, const Request& request, const Policy& policy) {
    const Verdict verdict = decide_with_alices_token(transaction, request, policy);
    const auto letters = transaction.queue.list_after("", 2);
    if (verdict.outcome == Outcome::ignored) {
        require(letters.empty() && request.origin != message::Origin::person);
        return;
    }
    require(letters.size() == 1 && letters[0].mail.recipient == request.sender);
    // A robot that sends our letter back, whole or as its text, must change nothing.
    const std::string& letter = letters[0].mail.message;
    require(
        !find_submission(std::vector<mime::Part>{{"text/plain", "text/plain", letter.substr(letter.find("\r\n\r\n"))}},
                         in_a_reply, {.mode = PayloadMode::tolerant, .takes_attached_keys = true}));
}

World& world() {
    static World one;
    return one;
}

void decide_and_roll_back(const std::function<void(store::Transaction&)>& work) {
    try {
        world().store().write([&](store::Transaction& transaction) {
            work(transaction);
            throw Failure("rolled back");
        });
    } catch (const Failure& failure) {
        require(std::string_view(failure.what()) == "rolled back");
    }
}

}  // namespace

void mail_to_decision(std::string_view input) {
    const Policy policy = policy_for(input.size() % 2 == 0 ? PayloadMode::strict : PayloadMode::tolerant);
    const requests::PayloadRules rules{policy.payload_mode, policy.key_limits, true};
    const auto request = screen({"id", false, ask(requests::ReadMail{input, "register@", rules})}, policy);
    if (!request) {
        return;
    }
    requests::VerifySignatures question{input, request->sender.domain()};
    for (const std::string& name : request->dkim_key_names) {
        question.keys.push_back({name, {world().signer.record_text()}});
    }
    require(ask(question).signatures.empty());
    decide_and_roll_back([&](store::Transaction& transaction) { check_decision(transaction, *request, policy); });
}

// Whatever a subverted reader says, a record needs its owner's token and reads back as it was meant.
void reader_answers(std::string_view input) try {
    const Policy policy = policy_for(PayloadMode::strict);
    const auto request = screen(
        {"id", false, requests::checked_answer(requests::ReadMail{.rules = requests::PayloadRules()}, input)}, policy);
    if (!request) {
        return;
    }
    decide_and_roll_back([&](store::Transaction& transaction) {
        const Verdict verdict = decide_with_alices_token(transaction, *request, policy);
        if (verdict.outcome == Outcome::stored) {
            const auto record = Record::parse_own(transaction.records.slot(verdict.changes.at(0)).record->json);
            require(record && record->name == verdict.changes.at(0) &&
                    record->key == request->submission->payload->key);
        }
    });
} catch (const requests::Malformed& fault) {
    require(is_utf8(fault.what()));
}

// Whatever the strict mode takes, the tolerant mode takes too, as the same payload.
void payload_search(std::string_view input) {
    for (const char* content_type :
         {"text/plain", "text/plain; format=flowed; delsp=yes", "text/html", "application/json"}) {
        const std::vector<mime::Part> parts{{message::keyword_of(content_type), content_type, std::string(input)}};
        const auto strict = find_submission(parts, in_a_reply, {PayloadMode::strict});
        const auto tolerant = find_submission(parts, in_a_reply, {PayloadMode::tolerant});
        require(strict.has_value() == tolerant.has_value());
        require(!strict || !strict->payload || (tolerant->payload && *tolerant->payload == *strict->payload));
    }
}

}  // namespace dka::fuzz
