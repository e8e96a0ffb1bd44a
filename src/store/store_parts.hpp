#pragma once

#include <mutex>

#include "anchor.hpp"
#include "database.hpp"
#include "dka/store/store.hpp"
#include "sealer.hpp"
#include "writer.hpp"

namespace dka::store {

std::unique_ptr<Database> open_database(const Location& location, Store::IfAbsent if_absent);

// The store's seal keys. Throws unless this is its present one.
Fields fitting_keys(Connection& connection, std::string_view seal_key);

struct Store::Parts {
    Parts(Descriptor lock, std::unique_ptr<Database> opened, Fields seal_keys, Path checkpoint_file)
        : in_use(std::move(lock)),
          database(std::move(opened)),
          sealer(std::move(seal_keys)),
          anchor(std::move(checkpoint_file)) {}

    // A node that was cut off may come back to a store whose key has been rotated.
    std::unique_ptr<Connection> connect() const;
    // Lends a connection. One on which `work` fails is closed, so that a broken one is not met twice.
    void with_connection(const std::function<void(Connection&)>& work);

    Descriptor in_use;
    std::unique_ptr<Database> database;
    Sealer sealer;
    Anchor anchor;
    std::mutex mutex;
    std::vector<std::unique_ptr<Connection>> idle;
    Writer writer{[this] { return connect(); }, sealer, anchor};
};

}  // namespace dka::store
