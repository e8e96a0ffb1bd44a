#include "store/connection_pool.hpp"

#include "store/sqlite.hpp"
#include "support.hpp"

namespace dka::store {
namespace {

class ConnectionPoolTest : public testing::Test {
protected:
    std::unique_ptr<Connection> connect() {
        ++opened;
        return sqlite_database(folder / "store.db")->connect();
    }

    // Holds this many connections at once.
    void borrow(int count) {
        if (count > 0) {
            pool.lend([&](Connection&) { borrow(count - 1); });
        }
    }

    void SetUp() override { create_file(folder / "store.db", "", Access::owner_only); }

    TemporaryFolder folder;
    int opened = 0;
    ConnectionPool pool{[this] { return connect(); }, 3, std::chrono::milliseconds(10)};
};

TEST_F(ConnectionPoolTest, OpensNoMoreThanItsSize) {
    EXPECT_HAS(failure_of([&] { borrow(4); }), "every connection to the store is busy");
    borrow(3);
    EXPECT_EQ(opened, 3);
}

TEST_F(ConnectionPoolTest, OnlyTheDatabasesOwnFailureClosesConnections) {
    borrow(3);
    EXPECT_THROW(pool.lend([](Connection&) { throw Failure("a row fails its seal"); }), Failure);
    borrow(3);
    EXPECT_EQ(opened, 3);
    EXPECT_THROW(pool.lend([](Connection& connection) { connection.run("SELECT 1 FROM absent"); }), DatabaseFailure);
    borrow(3);
    EXPECT_EQ(opened, 6);
}

}  // namespace
}  // namespace dka::store
