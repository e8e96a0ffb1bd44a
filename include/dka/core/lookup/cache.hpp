#pragma once

#include <atomic>
#include <list>
#include <mutex>
#include <vector>

#include <boost/unordered/unordered_flat_map.hpp>

#include "dka/net/http/message.hpp"

namespace dka::lookup {

// Ready-made responses for records, in bounded memory. It never holds a miss, so no flood of them can touch it.
class Cache {
public:
    // A response must fit into one shard. Threads meet less often where there are more.
    explicit Cache(std::size_t bytes, std::size_t shard_count = 16)
        : bytes_per_shard_(bytes / shard_count), shards_(shard_count) {}

    http::SharedResponse find(std::string_view name);

    // Take it before reading the store, and give it to `offer`: a record that changed meanwhile is then turned away.
    std::uint64_t generation() const { return generation_; }
    // It returns the response, or an equal one that it has already, so that connections share one copy.
    http::SharedResponse offer(std::string name, std::string id, http::SharedResponse response,
                               std::uint64_t generation);

    // The follower knows records only by id.
    void forget(std::string_view id);
    void clear();

private:
    struct Entry {
        std::string name;
        std::string id;
        http::SharedResponse response;
        bool was_used = false;

        std::size_t cost() const;
    };
    using Entries = std::list<Entry>;

    struct Shard {
        std::mutex mutex;
        Entries entries;
        boost::unordered_flat_map<std::string_view, Entries::iterator, std::hash<std::string_view>> by_name;
        boost::unordered_flat_map<std::string_view, Entries::iterator, std::hash<std::string_view>> by_id;
        std::size_t bytes = 0;
        std::size_t offers_while_full = 0;

        void erase(Entries::iterator entry);
    };

    Shard& shard_of(std::string_view name) { return shards_.at(std::hash<std::string_view>()(name) % shards_.size()); }

    std::size_t bytes_per_shard_;
    std::atomic<std::uint64_t> generation_ = 0;
    std::vector<Shard> shards_;
};

}  // namespace dka::lookup
