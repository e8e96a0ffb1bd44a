#include <future>

#include "store_support.hpp"

namespace dka::store {
namespace {

using namespace std::chrono_literals;
using State = TokenStatus::State;

class StoreContract : public StoreTest {
protected:
    void put(const RecordName& name, std::int64_t version = 1) {
        store.write([&](Transaction& t) { t.records.put({name, {"QQ=="}, {}, version, clock.now()}); });
    }

    State state_of(std::string_view token, std::string_view mailbox, std::string_view payload = "") {
        State state{};
        store.read([&](const Transaction& t) {
            state = t.tokens.status(token, address(mailbox), payload, clock.now()).state;
        });
        return state;
    }

    void enqueue(const std::string& id) {
        store.write([&](Transaction& t) {
            t.queue.add({id, bob.address, "the secret letter", Priority::anyone, clock.now(), clock.now() + 1h});
        });
    }

    std::size_t claim(std::string_view node) {
        std::size_t count = 0;
        store.write([&](Transaction& t) {
            count = t.queue.claim(node, {Priority::anyone, 10}, clock.now(), clock.now() + 30s).size();
        });
        return count;
    }

    RecordName bob = name_of("bob@example.com");
    RecordName eve = name_of("eve@example.com");
};

TEST_F(StoreContract, RefusesToOpenWhatIsAbsentNewerOrSealedWithAnotherKey) {
    EXPECT_HAS(failure_of([&] { Store({folder / "absent.db"}, seal_key); }), "no store");
    EXPECT_HAS(failure_of([&] { Store(location, "another key"); }), "seal key does not belong");
    store.parts().database->connect()->set_format(999);
    EXPECT_HAS(failure_of([&] { Store(location, seal_key); }), "upgrade dkad");
}

TEST_F(StoreContract, AnotherProcessSeesARecordOnceItIsWritten) {
    Store other(location, seal_key);
    EXPECT_FALSE(other.find(bob));
    put(bob);
    EXPECT_TRUE(other.find(bob));
    EXPECT_FALSE(other.find(name_of("Bob@example.com")));
}

TEST_F(StoreContract, MailForABusyDomainIsPassedOver) {
    enqueue("first");
    clock.advance(1s);
    const Wanted others{Priority::anyone, 1, {domain("example.net"), bob.address.domain()}};
    store.write([&](Transaction& t) {
        EXPECT_FALSE(t.queue.has_due(others, clock.now()));
        t.queue.add({"second", address("a@example.org"), "", Priority::anyone, clock.now(), clock.now() + 1h});
        EXPECT_TRUE(t.queue.has_due(others, clock.now()));
        EXPECT_EQ(t.queue.claim("node", others, clock.now(), clock.now() + 30s).at(0).mail.id, "second");
    });
    EXPECT_EQ(claim("node"), 1);
}

TEST_F(StoreContract, DeletionKeepsOnlyTheVersion) {
    put(bob, 7);
    store.write([&](Transaction& t) {
        EXPECT_TRUE(t.records.erase(bob));
        EXPECT_FALSE(t.records.erase(bob));
        EXPECT_EQ(t.records.slot(bob).version, 7);
        EXPECT_EQ(t.records.count_of(bob.address), 0U);
    });
    EXPECT_FALSE(store.find(bob));
    EXPECT_TRUE(sql("SELECT body FROM records").at(0).is_null(0));
}

TEST_F(StoreContract, AnAlteredRowIsNeitherServedNorReportedAbsent) {
    for (const auto* change : {"body = replace(body, 'QQ==', 'Qg==')", "version = 9", "body = NULL",
                               "(body, seal) = (SELECT body, seal FROM records ORDER BY sequence LIMIT 1)"}) {
        put(eve);
        put(bob);
        sql(fmt::format("UPDATE records SET {} WHERE sequence = (SELECT max(sequence) FROM records)", change));
        EXPECT_HAS(failure_of([&] { store.find(bob); }), "fails its seal") << change;
    }
    put(bob);
    EXPECT_TRUE(store.find(bob));
}

TEST_F(StoreContract, TheFeedGivesEachNameOnceInOrderOfItsLatestChange) {
    put(bob);
    put(eve);
    store.write([&](Transaction& t) { t.records.erase(bob); });
    store.read([&](const Transaction& t) {
        const auto changes = t.records.changes_after(0, 10);
        ASSERT_EQ(changes.size(), 2U);
        EXPECT_TRUE(changes[0].slot.record);
        EXPECT_FALSE(changes[1].slot.record);
        EXPECT_EQ(changes[1].sequence, t.records.latest_sequence());
        EXPECT_EQ(t.records.changes_after(changes[0].sequence, 10).size(), 1U);
    });
}

TEST_F(StoreContract, WorkThatFailsIsUndoneAndSparesItsBatch) {
    std::promise<void> both_submitted;
    std::optional<std::string> failure;
    store.submit([&](Transaction&) { both_submitted.get_future().wait(); }, [](const auto&) {});
    store.submit(
        [&](Transaction& t) {
            t.records.put({eve, {"QQ=="}, {}, 1, clock.now()});
            throw Failure("on purpose");
        },
        [&](const auto& why) { failure = why; });
    store.submit([&](Transaction& t) { t.records.put({bob, {"QQ=="}, {}, 1, clock.now()}); }, [](const auto&) {});
    both_submitted.set_value();
    store.write([](Transaction&) {});
    EXPECT_EQ(failure, "on purpose");
    EXPECT_FALSE(store.find(eve));
    EXPECT_TRUE(store.find(bob));
}

TEST_F(StoreContract, ATokenIsBoundToItsAddressAndLifetime) {
    store.write([&](Transaction& t) { t.tokens.issue("T", bob.address, clock.now(), 60s); });
    EXPECT_EQ(state_of("T", "bob@example.com"), State::live);
    EXPECT_EQ(state_of("T", "Bob+x@example.com"), State::other_spelling);
    EXPECT_EQ(state_of("T", "eve@example.com"), State::unknown);
    clock.advance(60s + 23h);
    store.write([&](Transaction& t) { t.tokens.forget_old(clock.now()); });
    EXPECT_EQ(state_of("T", "bob@example.com"), State::expired);
    clock.advance(2h);
    store.write([&](Transaction& t) { t.tokens.forget_old(clock.now()); });
    EXPECT_EQ(state_of("T", "bob@example.com"), State::unknown);
}

TEST_F(StoreContract, DatabaseAccessCannotProlongOrReviveAToken) {
    const Time expiry = clock.now() + 60s;
    store.write([&](Transaction& t) {
        t.tokens.issue("T", bob.address, clock.now(), expiry - clock.now());
        t.tokens.spend("T", bob.address, "payload", expiry);
    });
    EXPECT_EQ(state_of("T", "bob@example.com", "payload"), State::spent_on_this);
    EXPECT_EQ(state_of("T", "bob@example.com", "other"), State::spent);
    sql("UPDATE tokens SET spent_on = NULL");
    EXPECT_NE(state_of("T", "bob@example.com"), State::live);
    store.write([&](Transaction& t) { t.tokens.issue("U", bob.address, clock.now(), expiry - clock.now()); });
    sql("UPDATE tokens SET expires_at = expires_at + 1000");
    EXPECT_NE(state_of("U", "bob@example.com"), State::live);
}

TEST_F(StoreContract, ALeaseKeepsMailWithOneNodeUntilItRunsOut) {
    enqueue("m");
    EXPECT_EQ(claim("a"), 1U);
    store.write([&](Transaction& t) { t.queue.make_due(std::nullopt, clock.now()); });
    EXPECT_EQ(claim("b"), 0U);
    clock.advance(30s);
    EXPECT_EQ(claim("b"), 1U);
    store.write([&](Transaction& t) { t.queue.release_all("a", clock.now()); });
    EXPECT_EQ(claim("a"), 0U);
    store.write([&](Transaction& t) { t.queue.release_all("b", clock.now()); });
    EXPECT_EQ(claim("a"), 1U);
}

TEST_F(StoreContract, QueuedMailIsUnreadableAndUnalterableInTheDatabase) {
    enqueue("m");
    store.write([&](Transaction& t) { t.queue.postpone("m", clock.now(), "450 bob is greylisted"); });
    const Row row = sql("SELECT sealed, last_error FROM queue").at(0);
    EXPECT_FALSE(contains(row.bytes(0), "secret") || contains(row.bytes(0), "bob@") ||
                 contains(row.bytes(1), "bob is"));
    EXPECT_EQ(queued().at(0).last_error, "450 bob is greylisted");
    sql("UPDATE queue SET id = 'n'");
    EXPECT_EQ(claim("a"), 0U);
    EXPECT_TRUE(queued().empty());
}

TEST_F(StoreContract, UsageLastsAnHour) {
    store.write([&](Transaction& t) {
        t.usage.count("a", clock.now());
        t.usage.count("a", clock.now() + 30min);
        EXPECT_EQ(t.usage.in_last_hour("a", clock.now() + 60min), 2U);
        EXPECT_EQ(t.usage.in_last_hour("a", clock.now() + 61min), 1U);
        EXPECT_EQ(t.usage.in_last_hour("b", clock.now()), 0U);
    });
}

}  // namespace
}  // namespace dka::store
