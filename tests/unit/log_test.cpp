#include <future>

#include "dka/store/log_status.hpp"
#include "store_support.hpp"

namespace dka::store {
namespace {

class LogContract : public StoreTest {
protected:
    LogContract() {
        store.write([&](Transaction& t) { begin_log(t, domain("dka.example.com"), std::nullopt, quietly); });
    }

    void put(Transaction& t, std::string_view mailbox) {
        t.records.put({name_of(mailbox), {"QQ=="}, {}, 1, clock.now()});
    }

    const OnProgress quietly = [](std::uint64_t, std::uint64_t) {};
};

TEST_F(LogContract, WorkThatFailsLeavesNoEntryAmongThoseOfItsBatch) {
    std::promise<void> gate;
    store.submit([&](Transaction&) { gate.get_future().wait(); }, [](const auto&) {});
    for (const std::string_view mailbox : {"a@example.com", "fails@example.com", "b@example.com"}) {
        const auto work = [this, mailbox](Transaction& t) {
            put(t, mailbox);
            if (mailbox.starts_with("fails")) {
                throw Failure("no");
            }
        };
        store.submit(work, [](const auto&) {});
    }
    gate.set_value();
    store.write([&](Transaction& t) { put(t, "c@example.com"); });
    EXPECT_EQ(advance_log(store).head->tree.size(), 3);
    EXPECT_EQ(verify_log(store, quietly), std::vector<std::string>());
}

TEST_F(LogContract, AWriterRefusesAStoreThatWasSetBackBeforeAnyoneElseHasLooked) {
    store.write([&](Transaction& t) { put(t, "a@example.com"); });
    sql("CREATE TABLE old_head AS SELECT * FROM log_head");
    {
        Store other(location, seal_key);
        other.write([&](Transaction& t) { put(t, "b@example.com"); });
        advance_log(other);
    }
    // To the very head that this store wrote last.
    sql("UPDATE log_head SET size = 1, sealed = (SELECT sealed FROM old_head)");
    sql("DELETE FROM log_entries WHERE position = 1");
    EXPECT_HAS(failure_of([&] { store.write([&](Transaction& t) { put(t, "c@example.com"); }); }), "halted");
    EXPECT_FALSE(record_of(name_of("c@example.com")));
}

TEST_F(LogContract, VerifyFindsARecordThatIsLoggedUnderAnotherLabel) {
    const Record record{name_of("a@example.com"), {"QQ=="}, {}, 2, clock.now()};
    Record misnamed = record;
    misnamed.name = name_of("b@example.com");
    store.write([&](Transaction& t) {
        t.records.put(record);
        t.log_writer.append_all({{t.records.id_of(record.name), misnamed, record.to_json()}});
    });
    EXPECT_HAS(join(verify_log(store, quietly), "\n"), "a@example.com, selector default, is logged under a label");
}

}  // namespace
}  // namespace dka::store
