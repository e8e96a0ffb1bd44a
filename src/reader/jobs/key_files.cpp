#include <algorithm>

#include "dka/base/base/encoding.hpp"
#include "dka/formats/keyfile/list.hpp"
#include "dka/formats/keyfile/private_key.hpp"
#include "dka/reader/jobs/answers.hpp"

namespace dka::jobs {

std::vector<requests::KeyFile> answer(const requests::ReadKeyFiles& request) {
    std::vector<requests::KeyFile> files;
    files.reserve(request.keys.size());
    for (const KeyMaterial& key : request.keys) {
        files.push_back({keyfile::identify(base64_decode(key.public_key).value_or("")), keyfile::hazard_of(key)});
    }
    return files;
}

std::vector<requests::TidyFile> answer(const requests::TidyKeyFiles& request) {
    std::vector<requests::TidyFile> files;
    for (const std::string_view file : request.files) {
        requests::TidyFile& tidy = files.emplace_back(requests::TidyFile{keyfile::tidied(std::string(file))});
        tidy.clutter = keyfile::clutter_in(tidy.bytes);
    }
    return files;
}

Checked<requests::EditedList> answer(const requests::EditKeyList& request) {
    const std::string list = base64_decode(request.list).value_or("");
    const Checked<std::string> edited =
        request.addition.empty() ? keyfile::without_keys(list, request.removals)
                                 : keyfile::with_keys_added(list, base64_decode(request.addition).value_or(""));
    return edited.map([&](const std::string& file) {
        return requests::EditedList{base64_encode(file), keyfile::identify(list), keyfile::identify(file)};
    });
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
