#pragma once

#include "dka/base/base/log.hpp"
#include "dka/formats/protocol/record.hpp"

namespace dka::registration {

// `by` is the id of the mail, or the name of the command.
inline void audit(std::string_view action, const RecordName& name, std::int64_t version, std::string_view by) {
    log::event(log::Level::info, "audit",
               {{"action", action},
                {"address", name.address.str()},
                {"selector", name.selector.str()},
                {"version", std::to_string(version)},
                {"by", by}});
}

}  // namespace dka::registration
