#include "dka/formats/tlog/proof.hpp"

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/json.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/tlog/vrf.hpp"

namespace dka::tlog {
namespace {

constexpr std::string_view first_line = "c2sp.org/tlog-proof@v1\n";
constexpr std::size_t longest_path = 63;
constexpr std::size_t deepest_json = 8;

std::string decoded_member(const std::vector<JsonMember>& members, std::string_view name) {
    const JsonMember* member = find_member(members, name);
    return base64_decode(member != nullptr ? member->text.value_or("") : "").value_or("");
}

std::optional<std::uint64_t> index_member(const std::vector<JsonMember>& members, std::string_view name) {
    const JsonMember* member = find_member(members, name);
    return member != nullptr ? parse_tree_size(member->json) : std::nullopt;
}

}  // namespace

Result<Proof> Proof::parse(std::string_view text) {
    if (!take_prefix(text, first_line) || !take_prefix(text, "extra ")) {
        return fail("it is not a tlog-proof with extra data");
    }
    const std::string extra = base64_decode(take_until(text, '\n')).value_or("");
    const auto opening = Opening::parse(std::string_view(extra).substr(std::min(vrf::proof_size, extra.size())));
    if (!opening) {
        return fail("its extra data is not a VRF proof and an opening");
    }
    const auto index = take_prefix(text, "index ") ? parse_tree_size(take_until(text, '\n')) : std::nullopt;
    if (!index) {
        return fail("it has no index");
    }
    Hashes path;
    while (!take_prefix(text, "\n")) {
        auto hash = parse_hash(take_until(text, '\n'));
        if (!hash || path.size() == longest_path) {
            return fail("its hashes are malformed");
        }
        path.push_back(std::move(*hash));
    }
    auto checkpoint = Checkpoint::parse(text);
    if (!checkpoint) {
        return fail("its checkpoint is malformed: {}", checkpoint.error());
    }
    return Proof{extra.substr(0, vrf::proof_size), *opening, *index, std::move(path), std::move(*checkpoint)};
}

std::string Proof::str() const {
    return fmt::format("{}extra {}\nindex {}\n{}\n{}", first_line, base64_encode(vrf + opening.bytes()), index,
                       hash_lines(path), checkpoint.note());
}

Result<std::string> Proof::check(const LogKey& log, const RecordName& asked, const Record& record,
                                 std::string_view body) const {
    if (const auto is_signed = checkpoint.check_signature(log.verifier()); !is_signed) {
        return fail("its checkpoint is refused: {}", is_signed.error());
    }
    auto label = log.label_of(asked.address, vrf);
    if (!label) {
        return fail("its label is not that of {}", asked.address.str());
    }
    if (record.name != asked || !opening.is_of(*label, record, body)) {
        return fail("its entry is not of the record that was served");
    }
    if (!proves_inclusion(path, index, leaf_hash(opening.entry(*label)), checkpoint.tree)) {
        return fail("its entry is not in the log");
    }
    return std::move(*label);
}

Result<History> History::parse(std::string_view json) {
    const auto members = read_json_object(json, deepest_json);
    const JsonMember* list = members ? find_member(*members, "openings") : nullptr;
    const auto items = list != nullptr ? read_json_values(list->json) : std::nullopt;
    if (!items) {
        return fail("it is not a JSON object with a list of openings");
    }
    History history{decoded_member(*members, "vrf"), {}, index_member(*members, "next")};
    for (const std::string& item : *items) {
        const auto parts = read_json_object(item, deepest_json).value_or(std::vector<JsonMember>());
        const auto index = index_member(parts, "index");
        const auto opening = Opening::parse(decoded_member(parts, "opening"));
        if (!index || !opening) {
            return fail("opening {} is malformed", history.openings.size() + 1);
        }
        history.openings.push_back({*index, *opening});
    }
    return history;
}

std::string History::to_json() const {
    std::vector<std::string> items;
    items.reserve(openings.size());
    for (const Item& item : openings) {
        items.push_back(JsonObject()
                            .number("index", static_cast<std::int64_t>(item.index))
                            .text("opening", base64_encode(item.opening.bytes()))
                            .str());
    }
    JsonObject object;
    object.text("vrf", base64_encode(vrf)).raw("openings", json_array(items));
    return (next ? object.number("next", static_cast<std::int64_t>(*next)) : object).str();
}

}  // namespace dka::tlog
