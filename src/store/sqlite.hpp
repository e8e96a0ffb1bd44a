#pragma once

#include "database.hpp"
#include "dka/base/base/files.hpp"

namespace dka::store {

// The file must exist; an empty one is an empty database.
std::unique_ptr<Database> sqlite_database(const Path& file);

// It is a database in a file that has no name, so nothing of it is left however the process ends. It cannot roll back.
struct WorkingCopy {
    // It starts with the bytes of `content`, if there is any.
    explicit WorkingCopy(const Path& folder, InputFile* content = nullptr);

    void migrate(bool may_be_empty) const;
    // Its failures begin with this.
    static std::string name_in(const Path& folder) { return "the working copy in " + folder.string(); }

    Descriptor file;
    std::unique_ptr<Connection> connection;
};

}  // namespace dka::store
