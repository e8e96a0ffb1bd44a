#include "dka/formats/keyfile/list.hpp"

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/private_key.hpp"
#include "dka/formats/keyfile/tidy.hpp"
#include "dka/formats/keyfile/usual_selectors.hpp"
#include "found_keys.hpp"
#include "mending.hpp"
#include "openpgp_list.hpp"

namespace dka::keyfile {
namespace {

// A key's line, with the comments right above it. Any other text is an entry without a key.
struct ListEntry {
    std::string text;
    std::optional<FoundKey> key;
};

// Tidying leaves a file alone that is not UTF-8, and a key that is hidden in that must be found all the same.
std::vector<ListEntry> entries_of(std::string_view list) {
    std::string text = with_mended_lines(list);
    text += text.empty() || text.ends_with('\n') ? "" : "\n";
    std::vector<ListEntry> entries(1);
    std::string comments;
    for_each_piece(text, [&](Piece piece) {
        if (piece.key) {
            entries.push_back({std::exchange(comments, "").append(piece.text), std::move(piece.key)});
            entries.emplace_back();
        } else if (comments += piece.text; !trim(piece.text).starts_with('#')) {
            entries.back().text += std::exchange(comments, "");
        }
    });
    entries.back().text += comments;
    return entries;
}

std::string text_of(const std::vector<ListEntry>& entries) {
    std::string text;
    for (const ListEntry& entry : entries) {
        text += entry.text;
    }
    return text;
}

std::string with_lines_added(std::string_view list, std::string_view file) {
    std::vector<ListEntry> entries = entries_of(list);
    bool has_changed = false;
    for (ListEntry& added : entries_of(file)) {
        if (!added.key) {
            continue;
        }
        const auto there = std::ranges::find_if(
            entries, [&](const ListEntry& each) { return each.key && each.key->known == added.key->known; });
        // The line that is there may have a restriction, so only another certificate for the same key takes its place.
        if (there == entries.end() || there->key->bytes != added.key->bytes) {
            (there == entries.end() ? entries.emplace_back() : *there) = std::move(added);
            has_changed = true;
        }
    }
    return has_changed ? text_of(entries) : std::string(list);
}

// sshd and age know no blocks, so they also read a line that stands within a damaged one.
std::vector<FoundKey> keys_that_any_program_finds(std::string_view file) {
    std::vector<FoundKey> keys = keys_outside_openpgp(file);
    if (find_block(file) != file.npos) {
        std::ranges::move(keys_outside_openpgp(replace_all(file, "BEGIN ", "")), std::back_inserter(keys));
    }
    return keys;
}

Rejection too_many_keys() {
    return {Reason::too_large, phrase("A list may have {0} keys at most. Remove some first.", most_keys)};
}

}  // namespace

bool is_list(const Identity& identity) {
    const auto selector = usual_selector(identity);
    return selector && is_among(selector->str(), std::array{"ssh", "age", "openpgp"});
}

Fingerprint fingerprint_of(const KnownKey& key) {
    return value_or_throw(Fingerprint::parse(key.fingerprint));
}

std::optional<Rejection> objection_to_clutter(std::string_view file) {
    const Clutter clutter = clutter_in(file);
    if (clutter == Clutter::none) {
        return std::nullopt;
    }
    return Rejection{Reason::key_invalid,
                     clutter == Clutter::keys_on_one_line
                         ? phrase("The file has several keys on one line, and it is not clear where each begins. Give "
                                  "each a line of its own.")
                         : phrase("The file has other text beside the key, or a key that is cut short, which would be "
                                  "published too. Use a file that holds only whole keys.")};
}

Checked<std::string> with_keys_added(std::string_view list, std::string_view file) {
    const std::string addition = tidied(std::string(file));
    const Identity added = identify(addition);
    if (!is_list(added)) {
        return reject(Reason::key_invalid,
                      "Only SSH, age or OpenPGP keys can be added to a list, and only one kind at a time. Any other "
                      "key is published by itself, in place of the one before.");
    }
    if (auto objection = objection_to_clutter(addition)) {
        return tl::unexpected(std::move(*objection));
    }
    const std::string tidy = tidied(std::string(list));
    const Identity there = identify(tidy);
    if (!list.empty() && (usual_selector(there) != usual_selector(added) || hazard_in(list) != Hazard::none)) {
        return reject(Reason::key_invalid,
                      "What is published under this selector is not a list of that kind of key, so nothing can be "
                      "added to it. Publish your key in its place.");
    }
    if (added.unlisted + there.unlisted > 0) {
        return tl::unexpected(too_many_keys());
    }
    std::string both = addition;
    if (!holds_openpgp(added)) {
        both = with_lines_added(tidy, addition);
    } else if (!list.empty()) {
        both = pgp::merged(tidy, addition);
    }
    // A list that only tidying makes fit has changed too.
    if (both == tidy && identify(list).keys == there.keys) {
        return std::string(list);
    }
    return identify(both).unlisted > 0 ? tl::unexpected(too_many_keys()) : Checked<std::string>(std::move(both));
}

std::string without_keys(std::string_view list, std::span<const Fingerprint> fingerprints) {
    const auto goes = [&](const std::string& printed) { return is_among(Fingerprint::parse(printed), fingerprints); };
    if (goes(hex_encode(crypto::sha256(list)))) {
        return "";
    }
    const std::string tidy = tidied(std::string(list));
    if (holds_openpgp(identify(tidy))) {
        if (std::string rest = pgp::filtered(tidy, goes); rest != tidy) {
            return rest;
        }
    }
    // The rest of a chain is of no use without this certificate.
    const auto goes_as_a_whole = [&](const FoundKey& key) {
        return !key.is_ssh() && !key.bytes.empty() && goes(key.known.fingerprint);
    };
    if (std::ranges::any_of(keys_outside_openpgp(tidy), goes_as_a_whole)) {
        return "";
    }
    std::vector<ListEntry> entries = entries_of(tidy);
    const auto holds_one = [&](const ListEntry& entry) { return entry.key && goes(entry.key->known.fingerprint); };
    const bool has_changed = std::erase_if(entries, holds_one) > 0;
    std::string rest = has_changed ? text_of(entries) : std::string(list);
    // A key in the midst of damaged text cannot be cut out, and must not stay.
    const auto is_left = [&](const FoundKey& key) { return goes(key.known.fingerprint); };
    const bool has_any_left = std::ranges::any_of(keys_that_any_program_finds(rest), is_left);
    return has_any_left || (has_changed && identify(rest).keys.empty()) ? "" : rest;
}

}  // namespace dka::keyfile
