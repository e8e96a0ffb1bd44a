#pragma once

#include <condition_variable>
#include <mutex>

#include "database.hpp"
#include "dka/base/base/clock.hpp"

namespace dka::store {

// Connections that any thread may borrow. They are opened as they are needed, up to a limit.
class ConnectionPool {
public:
    using Connect = std::function<std::unique_ptr<Connection>()>;

    ConnectionPool(Connect connect, std::size_t size, std::chrono::milliseconds timeout)
        : connect_(std::move(connect)), free_places_(size), timeout_(timeout) {}

    // This is for one that was opened before the pool, and must come before any lending.
    void adopt(std::unique_ptr<Connection> connection) { idle_.push_back(std::move(connection)); }
    // Throws if none comes free in time.
    void lend(const std::function<void(Connection&)>& work);

private:
    // Gives null if the place has no open connection.
    std::unique_ptr<Connection> take_place();
    void give_back(std::unique_ptr<Connection> connection);

    Connect connect_;
    std::mutex mutex_;
    std::condition_variable has_place_;
    std::size_t free_places_;
    std::chrono::milliseconds timeout_;
    std::vector<std::unique_ptr<Connection>> idle_;
};

}  // namespace dka::store
