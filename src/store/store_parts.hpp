#pragma once

#include "checkpoint_file.hpp"
#include "connection_pool.hpp"
#include "dka/store/store.hpp"
#include "journal.hpp"
#include "sealer.hpp"
#include "writer.hpp"

namespace dka::store {

std::unique_ptr<Database> open_database(const Location& location, Store::IfAbsent if_absent);

bool has_held_records(Connection& connection);

// The store's seal keys. Throws unless this is its present one.
Fields fitting_keys(Connection& connection, std::string_view seal_key);

struct Store::Parts {
    Parts(Descriptor lock, std::unique_ptr<Database> opened, Fields seal_keys, const Location& location)
        : in_use(std::move(lock)),
          database(std::move(opened)),
          sealer(std::move(seal_keys)),
          checkpoint_file(location.checkpoint_file),
          journal(location, sealer) {}

    // A node that was cut off may come back to a store whose key has been rotated.
    std::unique_ptr<Connection> connect() const;

    Descriptor in_use;
    std::unique_ptr<Database> database;
    Sealer sealer;
    CheckpointFile checkpoint_file;
    Journal journal;
    // With the writer's, a node has the sixteen connections that the manual promises.
    ConnectionPool readers{[this] { return connect(); }, 15, Seconds(5)};
    Writer writer{[this] { return connect(); }, sealer, checkpoint_file, journal};
};

}  // namespace dka::store
