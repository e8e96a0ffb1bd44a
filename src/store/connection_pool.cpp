#include "connection_pool.hpp"

namespace dka::store {

void ConnectionPool::lend(const std::function<void(Connection&)>& work) {
    std::unique_ptr<Connection> connection = take_place();
    try {
        if (!connection || !connection->is_open()) {
            connection.reset();
            connection = connect_();
        }
        work(*connection);
    } catch (const DatabaseFailure&) {
        connection.reset();
        {
            // The others lead to the same server, which may have gone without a word.
            const std::lock_guard lock(mutex_);
            idle_.clear();
        }
        give_back(nullptr);
        throw;
    } catch (...) {
        give_back(std::move(connection));
        throw;
    }
    give_back(std::move(connection));
}

std::unique_ptr<Connection> ConnectionPool::take_place() {
    std::unique_lock lock(mutex_);
    if (!has_place_.wait_for(lock, timeout_, [this] { return free_places_ > 0; })) {
        throw Failure("every connection to the store is busy");
    }
    --free_places_;
    if (idle_.empty()) {
        return nullptr;
    }
    std::unique_ptr<Connection> newest = std::move(idle_.back());
    idle_.pop_back();
    return newest;
}

void ConnectionPool::give_back(std::unique_ptr<Connection> connection) {
    const std::lock_guard lock(mutex_);
    if (connection) {
        idle_.push_back(std::move(connection));
    }
    ++free_places_;
    has_place_.notify_one();
}

}  // namespace dka::store
