#include "dka/store/notes.hpp"

#include "dka/base/base/text.hpp"
#include "sealed_rows.hpp"

namespace dka::store {

std::optional<std::string> Notes::find(std::string_view name) const {
    return find_in(connection_, sealer_, "notes", sealer_.name_id(name));
}

std::int64_t Notes::number(std::string_view name) const {
    return static_cast<std::int64_t>(parse_number(find(name).value_or("")).value_or(0));
}

void Notes::put(std::string_view name, std::string_view value) {
    const std::string id = sealer_.name_id(name);
    connection_.run(
        "INSERT INTO notes (id, sealed) VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET sealed = excluded.sealed",
        {Blob{id}, sealed(sealer_, value, "notes", id)});
}

bool Notes::erase(std::string_view name) {
    return connection_.first("DELETE FROM notes WHERE id = $1 RETURNING 1", {Blob{sealer_.name_id(name)}}).has_value();
}

}  // namespace dka::store
