#pragma once

#include <string>
#include <string_view>

#include "dka/formats/protocol/json_members.hpp"
#include "dka/formats/protocol/rejection.hpp"
#include "dka/formats/protocol/selector.hpp"

// The members that a registration payload and a lookup response share, and the rules for them.
namespace dka {

struct KeyLimits {
    std::size_t key_size = 512 * 1024;
    std::size_t metadata_size = 16 * 1024;
    std::size_t metadata_depth = 32;
};

struct KeyMaterial {
    // Padded base64 without white space.
    std::string public_key;
    // A JSON object as it was sent, less the white space between tokens.
    std::string metadata = "{}";

    // It gives the key's bytes, and throws unless the key is base64.
    std::string file() const;
    // It is what sha256sum prints for those.
    std::string file_hash() const;
    // A list keeps its metadata, unless an addition brings its own.
    const std::string& metadata_or(const KeyMaterial& list) const {
        return metadata == "{}" ? list.metadata : metadata;
    }

    bool operator==(const KeyMaterial&) const = default;
};

// Why a file must never be published, the worst last. Nobody can tell what an archive holds.
enum class Hazard { none, archive, private_key };

// The draft knows no format of keys, so whoever reads a key that is to be stored must bring this test. It is
// keyfile::hazard_in.
using HazardTest = Hazard (&)(std::string_view file);
Rejection rejection_of_archive();

// What our letters print where the registrant's own values go.
constexpr std::string_view token_placeholder = "YOUR_TOKEN";
constexpr std::string_view key_placeholder = "YOUR_KEY_IN_BASE64";
constexpr std::string_view encoding_command = "base64 < FILE | tr -d '\\n'";

// Ours, or one in the draft's style: <base64>.
bool is_placeholder(std::string_view value);

// Also refuses a member whose name nearly is one of `known`: a misspelt "selector" must not replace the default key.
Checked<std::vector<JsonMember>> read_members(std::string_view json, std::initializer_list<std::string_view> known,
                                              const KeyLimits& limits);
Checked<Selector> read_selector(const std::vector<JsonMember>& members);
Checked<KeyMaterial> read_key_material(const std::vector<JsonMember>& members, const KeyLimits& limits,
                                       HazardTest hazard_in);
// The same, but a private key passes: its owner must be able to see that one was published, and to replace it.
Checked<KeyMaterial> read_published_key(const std::vector<JsonMember>& members, const KeyLimits& limits);

}  // namespace dka
