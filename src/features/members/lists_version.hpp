#pragma once

#include "dka/base/base/crypto.hpp"
#include "dka/store/notes.hpp"

// It differs after each transaction of a sync, so that two of them cannot mix their lists.
namespace dka::members {

constexpr std::string_view lists_version_note = "version of the lists of members";

inline std::string lists_version(const store::Notes& notes) {
    return notes.find(lists_version_note).value_or("");
}

inline std::string renew_lists_version(store::Notes& notes) {
    std::string version = crypto::random_bytes(16);
    notes.put(lists_version_note, version);
    return version;
}

}  // namespace dka::members
