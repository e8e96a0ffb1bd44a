#include "key_lists.hpp"

namespace dka::registration {
namespace {

void add_known_keys(LetterText& text, const keyfile::Identity& identity) {
    const keyfile::Identity shown = identity.shortened();
    for (const keyfile::KnownKey& known : shown.keys) {
        add_known_key(text, known);
    }
    if (shown.unlisted > 0) {
        text.paragraph("Keys in the file that are not listed here: {0}.", shown.unlisted);
    }
}

void add_file_hash(LetterText& text, const KeyMaterial& key) {
    text.paragraph("The SHA-256 of the key file, as sha256sum prints it, is:").verbatim("   " + key.file_hash());
}

void add_comparison(LetterText& text, const keyfile::Comparison& comparison) {
    for (const auto& [heading, keys] : {std::pair{phrase("Added:"), &comparison.come},
                                        {phrase("No longer published:"), &comparison.go},
                                        {phrase("Still published:"), &comparison.stay}}) {
        if (!keys->keys.empty()) {
            add_known_keys(text.paragraphs(heading), *keys);
        }
    }
}

}  // namespace

void add_known_key(LetterText& text, const keyfile::KnownKey& key) {
    text.fields(
        {{phrase("Kind"), key.kind}, {phrase("Fingerprint"), key.fingerprint}, {phrase("Comment"), key.comment}});
}

void add_key(LetterText& text, const DescribedKey& key) {
    add_known_keys(text, key.identity);
    add_file_hash(text, key.key);
}

void add_key_briefly(LetterText& text, const DescribedKey& key) {
    add_known_keys(text, key.identity.keys.empty() ? keyfile::Identity{{{.fingerprint = key.fingerprints().front()}}}
                                                   : key.identity);
}

void add_replacement(LetterText& text, const DescribedKey& before, const DescribedKey& after,
                     decltype(add_key)& add_one) {
    if (const auto comparison = keyfile::Comparison::of(before.identity, after.identity);
        !comparison.stay.keys.empty()) {
        add_comparison(text, comparison);
        add_file_hash(text, after.key);
        return;
    }
    add_one(text, after);
    add_one(text.paragraph("It has replaced this key, which is no longer published:"), before);
}

void add_removal(LetterText& text, const KeyRemoval::Step& step) {
    text.fields(
        {{phrase("Address"), step.record.name.address.str()}, {phrase("Selector"), step.record.name.selector.str()}});
    add_comparison(text, keyfile::Comparison::of(step.before.identity, step.after.identity));
    if (step.before.identity.keys.empty()) {
        add_key_briefly(text, step.before);
    }
}

}  // namespace dka::registration
