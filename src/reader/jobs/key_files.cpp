#include <algorithm>

#include "dka/base/base/encoding.hpp"
#include "dka/formats/keyfile/private_key.hpp"
#include "dka/reader/jobs/answers.hpp"

namespace dka::jobs {

std::vector<requests::KeyFile> answer(const requests::ReadKeyFiles& request) {
    std::vector<requests::KeyFile> files;
    files.reserve(request.keys.size());
    for (const KeyMaterial& key : request.keys) {
        files.push_back(
            {keyfile::identify(base64_decode(key.public_key).value_or("")), keyfile::holds_private_key(key)});
    }
    return files;
}

requests::SplitKeyring::Answer answer(const requests::SplitKeyring& request) {
    auto piece = keyfile::pgp::split_keyring(request.piece, request.unfinished, request.has_more);
    const auto is_crowded = [](const auto& entry) { return entry.user_ids.size() > requests::longest_list; };
    if (piece && (piece->entries.size() > requests::longest_list || std::ranges::any_of(piece->entries, is_crowded))) {
        return fail("it has more than {} user IDs in one key, or keys in a few megabytes", requests::longest_list);
    }
    return piece;
}

}  // namespace dka::jobs
