#pragma once

#include <mutex>

#include "database.hpp"
#include "dka/store/store.hpp"
#include "sealer.hpp"
#include "writer.hpp"

namespace dka::store {

std::unique_ptr<Database> open_database(const Location& location, Store::IfAbsent if_absent);

struct Store::Parts {
    Parts(std::unique_ptr<Database> opened, std::string_view seal_key)
        : database(std::move(opened)), sealer(seal_key), writer(*database, sealer) {}

    // Lends a connection. One on which `work` fails is closed, so that a broken one is not met twice.
    void with_connection(const std::function<void(Connection&)>& work);

    std::unique_ptr<Database> database;
    Sealer sealer;
    std::mutex mutex;
    std::vector<std::unique_ptr<Connection>> idle;
    Writer writer;
};

}  // namespace dka::store
