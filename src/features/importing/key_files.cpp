#include <map>

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "sources.hpp"

namespace dka::importing {
namespace {

// By the rules of a mailed key.
Result<KeyMaterial> checked_material(const Candidate& candidate, const KeyLimits& limits) {
    if (const auto metadata = read_json_object(candidate.metadata, limits.metadata_depth - 1); !metadata) {
        return fail("its metadata is not a JSON object: {}", metadata.error().description);
    }
    const std::vector<JsonMember> members{{"public_key", "", base64_encode(candidate.bytes)},
                                          {"metadata", candidate.metadata}};
    return read_published_key(members, limits).map_error([](const Rejection& why) { return why.explanation.str(); });
}

std::vector<requests::KeyFile> look_into(std::span<const Candidate> candidates, requests::Reader& reader) {
    std::vector<KeyMaterial> keys;
    for (const Candidate& candidate : candidates) {
        keys.push_back({base64_encode(candidate.bytes.substr(0, widest_key_limits.key_size)),
                        candidate.metadata.substr(0, widest_key_limits.metadata_size)});
    }
    return reader.read_key_files(keys);
}

bool is_ssh(const keyfile::Identity& identity) {
    return !identity.keys.empty() && identity.keys.front().kind.starts_with("OpenSSH");
}

class Collector {
public:
    explicit Collector(const Search& search) : search_(search) {}

    std::vector<FoundKey> keys;

    void add(const Candidate& candidate, const requests::KeyFile& file) {
        const auto& known = file.identity.keys;
        if (file.is_private || !candidate.address) {
            search_.skip(candidate.place, file.is_private ? std::string(is_private_key) : candidate.address.error());
        } else if (!search_.is_served(candidate.place, *candidate.address)) {
            return;
        } else if (candidate.kind && (known.empty() || !known.front().kind.starts_with(*candidate.kind))) {
            search_.skip(candidate.place, "its key is damaged, cut short, or text of an unknown kind");
        } else if (const auto taken = take(candidate, file.identity); !taken) {
            search_.skip(candidate.place, taken.error());
        }
    }

private:
    // People have several SSH keys, which programs expect as the lines of one file.
    Result<void> take(Candidate candidate, const keyfile::Identity& identity) {
        constexpr std::size_t most_lines = 256;
        const RecordName name{*candidate.address, candidate.selector};
        const auto earlier = places_.find(name.selector.str() + ' ' + name.address.str());
        FoundKey* same = earlier != places_.end() ? &keys[earlier->second] : nullptr;
        if (same != nullptr && same->identity.keys.size() >= most_lines) {
            return fail("{} has {} keys already", name.address.str(), most_lines);
        }
        if (same != nullptr) {
            const std::string before = base64_decode(same->key.public_key).value();
            const bool are_lines = is_ssh(identity) && is_ssh(same->identity) && before.ends_with('\n');
            const auto is_there = [&](const keyfile::KnownKey& key) { return is_among(key, same->identity.keys); };
            if (before == candidate.bytes || (are_lines && std::ranges::all_of(identity.keys, is_there))) {
                return {};
            }
            if (!are_lines) {
                return fail("{} has another key for the same address and selector", same->place);
            }
            candidate.bytes.insert(0, before);
            candidate.metadata = same->key.metadata;
        }
        return checked_material(candidate, search_.policy.key_limits).map([&](KeyMaterial key) {
            if (same != nullptr) {
                same->key = std::move(key);
                std::ranges::copy(identity.keys, std::back_inserter(same->identity.keys));
                return;
            }
            places_.emplace(name.selector.str() + ' ' + name.address.str(), keys.size());
            keys.push_back({candidate.place, name, std::move(key), identity, candidate.revoked});
        });
    }

    const Search& search_;
    std::map<std::string, std::size_t> places_;
};

}  // namespace

std::vector<FoundKey> find_keys(const Source& source, const registration::Policy& policy, requests::Reader& reader,
                                Report& report) {
    const Search search{source, policy, reader, report};
    const std::map<Format, std::vector<Candidate> (*)(const Search&)> searches{{Format::openpgp, search_keyrings},
                                                                               {Format::wkd, search_web_key_directory},
                                                                               {Format::ssh, search_ssh_files},
                                                                               {Format::csv, search_table}};
    const std::vector<Candidate> candidates = searches.at(source.format)(search);
    const std::vector<requests::KeyFile> files = look_into(candidates, reader);
    Collector collector(search);
    for (std::size_t index = 0; index < candidates.size(); ++index) {
        collector.add(candidates[index], files[index]);
    }
    return std::move(collector.keys);
}

}  // namespace dka::importing
