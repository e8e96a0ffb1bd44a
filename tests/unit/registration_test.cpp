#include <map>
#include <random>
#include <set>

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/core/registration/registrar.hpp"
#include "dka/reader/jobs/answers.hpp"
#include "store_support.hpp"

namespace dka::registration {
namespace {

using namespace std::chrono_literals;

class Registration : public StoreTest {
protected:
    Verdict receive(std::string_view from, std::string_view body) {
        const std::string message = fmt::format("From: {}\r\n\r\n{}\r\n", from, body);
        const auto request = screen({crypto::random_alphanumeric(16), false,
                                     jobs::answer(requests::ReadMail{message, "", requests::PayloadRules()})},
                                    policy);
        if (!request) {
            return request.error();
        }
        Verdict verdict;
        store.write([&](store::Transaction& t) {
            t.tokens.forget_old(clock.now());
            verdict = decide(t, *request, policy, clock.now());
            const auto mails = t.queue.list_after("", 10);
            EXPECT_EQ(mails.size(), verdict.outcome <= Outcome::rejected ? 1 : 0);
            letter = mails.empty() ? std::nullopt : std::optional(mails.front().mail);
            t.queue.drop(std::nullopt);
        });
        return verdict;
    }

    std::string token_for(std::string_view from) {
        EXPECT_EQ(receive(from, "Hello").outcome, Outcome::token);
        const std::string& text = letter.value().message;
        return text.substr(text.find("token:\r\n\r\n") + 10, token_length);
    }

    Verdict submit(std::string_view from, const std::string& token,
                   std::optional<KeyMaterial> key = KeyMaterial{"QUFB"}) {
        return receive(from, Payload{token, {}, std::move(key)}.to_json());
    }

    Policy policy{
        domain("dka.example.com"), {domain("example.com")}, 600s, PayloadMode::strict, false, {}, 100, 20, 1000};
    std::optional<store::OutgoingMail> letter;
};

TEST_F(Registration, ATokenWorksUntilItsLastSecondAndIsRememberedForADay) {
    const std::string first = token_for("a@example.com");
    EXPECT_EQ(letter->expires_at, clock.now() + 600s);
    EXPECT_HAS(letter->message, "This token expires in 600 seconds (10 minutes)");
    const std::string second = token_for("a@example.com");
    clock.advance(599s);
    EXPECT_EQ(submit("a@example.com", first).outcome, Outcome::stored);
    clock.advance(1s);
    EXPECT_EQ(submit("a@example.com", second).rejection.value().reason, Reason::token_expired);
    clock.advance(24h);
    EXPECT_EQ(submit("a@example.com", second).rejection.value().reason, Reason::token_expired);
    clock.advance(1s);
    EXPECT_EQ(submit("a@example.com", second).rejection.value().reason, Reason::token_invalid);
}

TEST_F(Registration, AnAllowanceCanBeUsedAtOnceAndReturnsAfterAnHour) {
    for (int count = 0; count < 20; ++count) {
        token_for("a@example.com");
    }
    EXPECT_EQ(receive("a@example.com", "").code, 550);
    clock.advance(58min);
    EXPECT_EQ(receive("a@example.com", "").code, 550);
    clock.advance(3min);
    EXPECT_EQ(receive("a@example.com", "").code, 250);
}

TEST_F(Registration, OnlyATokenHoldersLettersJumpTheQueue) {
    const std::string token = token_for("a@example.com");
    EXPECT_EQ(letter->priority, store::Priority::anyone);
    submit("a@example.com", std::string(token_length, 'A'));
    EXPECT_EQ(letter->priority, store::Priority::anyone);
    submit("a@example.com", token, KeyMaterial{"!"});
    EXPECT_EQ(letter->priority, store::Priority::token_holder);
    submit("a@example.com", token);
    EXPECT_EQ(letter->priority, store::Priority::token_holder);
}

TEST_F(Registration, TheOrderOfATokenAndAChangeIsKnownWithinOneSecond) {
    const std::string before = token_for("a@example.com");
    EXPECT_EQ(submit("a@example.com", token_for("a@example.com")).outcome, Outcome::stored);
    const std::string after = token_for("a@example.com");
    EXPECT_EQ(submit("a@example.com", before).rejection.value().reason, Reason::token_invalid);
    EXPECT_EQ(submit("a@example.com", after).outcome, Outcome::stored);
}

TEST_F(Registration, ASignatureThatOnlyOneVerifierHasSeenChangesNothing) {
    const std::string token = token_for("a@example.com");
    Request request{.id = "id",
                    .sender = address("a@example.com"),
                    .submission = Submission{Payload{token, {}, KeyMaterial{"QUFB"}}, token},
                    .dkim = message::dkim::Outcome::pass};
    for (const Outcome outcome : {Outcome::deferred, Outcome::stored}) {
        store.write(
            [&](store::Transaction& t) { EXPECT_EQ(decide(t, request, policy, clock.now()).outcome, outcome); });
        request.has_live_token = true;
    }
}

// What the rules come to, without a store.
struct Model {
    struct Token {
        std::string owner;
        Time expires_at;
        std::string spent_on;
        std::set<std::string> barred_selectors;
    };
    struct Entry {
        std::optional<KeyMaterial> key;
        std::int64_t version = 0;
    };

    Outcome apply(const std::string& from, const Payload& payload, Time now) {
        Token& token = tokens.at(payload.token);
        if (token.owner == from && token.spent_on == payload.to_json() && now <= token.expires_at + 24h) {
            return Outcome::duplicate;
        }
        if (token.owner != from || !token.spent_on.empty() || now >= token.expires_at ||
            token.barred_selectors.contains(payload.selector.str())) {
            return Outcome::rejected;
        }
        token.spent_on = payload.to_json();
        Entry& entry = entries[{from, payload.selector.str()}];
        for (auto& [text, other] : tokens) {
            if ((entry.key || payload.key) && equals_nocase(other.owner, from)) {
                other.barred_selectors.insert(payload.selector.str());
            }
        }
        entry.key = payload.key;
        entry.version += payload.key ? 1 : 0;
        return payload.key ? Outcome::stored : Outcome::deleted;
    }

    std::map<std::string, Token> tokens;
    std::map<std::pair<std::string, std::string>, Entry> entries;
};

TEST_F(Registration, RandomHistoriesAgreeWithTheModel) {
    policy.mails_per_address_per_hour = policy.mails_per_hour;
    std::mt19937 random(1);
    const auto pick = [&](const auto& choices) { return choices.at(random() % choices.size()); };
    const std::array<std::string, 3> people{"a@example.com", "A@example.com", "b@example.com"};
    const std::array<std::string, 2> selectors{"default", "work"};
    const std::array<std::optional<KeyMaterial>, 3> keys{KeyMaterial{"QUFB"}, KeyMaterial{"QkJC"}, std::nullopt};
    Model model;
    std::vector<std::string> recent;
    std::map<Outcome, int> seen;
    for (int step = 0; step < 900; ++step) {
        clock.advance(random() % 100 == 0 ? 25h : Seconds(random() % 120));
        if (recent.empty() || random() % 3 == 0) {
            const std::string from = pick(people);
            recent.insert(recent.begin(), token_for(from));
            recent.resize(std::min<std::size_t>(recent.size(), 4));
            model.tokens[recent.front()] = {from, clock.now() + policy.token_lifetime};
            continue;
        }
        const Payload payload{pick(recent), *Selector::parse(pick(selectors)), pick(keys)};
        const std::string from = random() % 4 == 0 ? pick(people) : model.tokens[payload.token].owner;
        const Outcome expected = model.apply(from, payload, clock.now());
        ASSERT_EQ(receive(from, payload.to_json()).outcome, expected) << "step " << step;
        ++seen[expected];
        for (const auto& [name, entry] : model.entries) {
            const auto record = record_of(dka::name_of(name.first, name.second));
            ASSERT_EQ(record.has_value(), entry.key.has_value());
            ASSERT_TRUE(!record || (record->key == entry.key && record->version == entry.version));
        }
    }
    EXPECT_EQ(seen.size(), 4);
}

}  // namespace
}  // namespace dka::registration
