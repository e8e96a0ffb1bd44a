#include "dka/core/lookup/cache.hpp"

namespace dka::lookup {
namespace {

// The list and map nodes, and what the allocator adds.
constexpr std::size_t bookkeeping_bytes = 400;
// A popular key is offered so often that it gets in anyway, while a sweep over cold ones displaces little.
constexpr std::size_t offers_per_admission = 16;

}  // namespace

std::size_t Cache::Entry::cost() const {
    return bookkeeping_bytes + name.size() + response->size();
}

void Cache::Shard::erase(Entries::iterator entry) {
    bytes -= entry->cost();
    by_name.erase(entry->name);
    by_id.erase(entry->id);
    entries.erase(entry);
}

http::SharedResponse Cache::find(std::string_view name) {
    Shard& shard = shard_of(name);
    const std::lock_guard lock(shard.mutex);
    const auto found = shard.by_name.find(name);
    if (found == shard.by_name.end()) {
        return nullptr;
    }
    found->second->was_used = true;
    return found->second->response;
}

http::SharedResponse Cache::offer(std::string name, std::string id, http::SharedResponse response,
                                  std::uint64_t generation) {
    Shard& shard = shard_of(name);
    Entry entry{std::move(name), std::move(id), std::move(response)};
    const std::size_t cost = entry.cost();
    const std::lock_guard lock(shard.mutex);
    if (const auto kept = shard.by_name.find(entry.name); kept != shard.by_name.end()) {
        return *kept->second->response == *entry.response ? kept->second->response : entry.response;
    }
    const bool must_evict = shard.bytes + cost > bytes_per_shard_;
    if (generation != generation_ || cost > bytes_per_shard_ ||
        (must_evict && ++shard.offers_while_full % offers_per_admission != 0)) {
        return entry.response;
    }
    // The oldest goes, unless it has been used since it last came up.
    while (shard.bytes + cost > bytes_per_shard_) {
        const auto oldest = shard.entries.begin();
        if (std::exchange(oldest->was_used, false)) {
            shard.entries.splice(shard.entries.end(), shard.entries, oldest);
        } else {
            shard.erase(oldest);
        }
    }
    const auto added = shard.entries.insert(shard.entries.end(), std::move(entry));
    shard.by_name.emplace(added->name, added);
    shard.by_id.emplace(added->id, added);
    shard.bytes += cost;
    return added->response;
}

void Cache::forget(std::string_view id) {
    ++generation_;
    for (Shard& shard : shards_) {
        const std::lock_guard lock(shard.mutex);
        if (const auto found = shard.by_id.find(id); found != shard.by_id.end()) {
            shard.erase(found->second);
        }
    }
}

void Cache::clear() {
    ++generation_;
    for (Shard& shard : shards_) {
        const std::lock_guard lock(shard.mutex);
        shard.by_name.clear();
        shard.by_id.clear();
        shard.entries.clear();
        shard.bytes = 0;
    }
}

}  // namespace dka::lookup
