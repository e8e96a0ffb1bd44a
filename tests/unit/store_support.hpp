#pragma once

#include "dka/store/store.hpp"
#include "store/postgres.hpp"
#include "store/store_parts.hpp"
#include "support.hpp"

namespace dka {

// The end-to-end tests run the same tests again with this variable set.
inline std::optional<store::PostgresUrl> emptied_postgres() {
    const char* url = secure_getenv("DKA_TEST_POSTGRES");
    if (url == nullptr) {
        return std::nullopt;
    }
    store::postgres_database(url)->connect()->run_script("DROP SCHEMA public CASCADE; CREATE SCHEMA public");
    return store::PostgresUrl{url};
}

// A real store, in a temporary folder or in PostgreSQL.
class StoreTest : public testing::Test {
protected:
    // Changes the database behind the store's back, as an intruder or a newer release would.
    store::Rows sql(std::string_view statement) { return store.parts().database->connect()->run(statement); }

    std::optional<Record> record_of(const RecordName& name) {
        const auto found = store.find(name);
        return found ? std::optional(value_or_throw(Record::parse(found->json))) : std::nullopt;
    }

    std::vector<store::QueuedMail> queued() {
        std::vector<store::QueuedMail> mails;
        store.read([&](const store::Transaction& t) { mails = t.queue.list_after("", 10000); });
        return mails;
    }

    static constexpr std::string_view seal_key = "a seal key of thirty-two bytes..";
    TemporaryFolder folder;
    FakeClock clock;
    store::Location location{folder / "store.db", emptied_postgres(), folder / "log.checkpoint", folder / "journal"};
    store::Store store{location, seal_key, store::Store::IfAbsent::create};
};

}  // namespace dka
