#include "advice.hpp"

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/formats/keyfile/list.hpp"
#include "dka/formats/keyfile/openpgp_names.hpp"
#include "dka/formats/keyfile/private_key.hpp"
#include "dka/formats/keyfile/usual_selectors.hpp"
#include "dka/net/client/describe.hpp"

namespace dka::cli {
namespace {

// It names the first of these keys, which are some of those in the file.
std::string summary_of(const KeyMaterial& key, const keyfile::Identity& identity) {
    if (identity.keys.empty()) {
        return fmt::format("a file of {} bytes", key.file().size());
    }
    const std::size_t more = identity.keys.size() + identity.unlisted - 1;
    return fmt::format("{}{}", client::summary_of(identity.keys.front()),
                       more > 0 ? fmt::format(", and {} more", more) : "");
}

// Nothing if that is `default`.
std::optional<Selector> own_selector_of(const KeyMaterial& key, const std::optional<Selector>& for_openpgp) {
    const auto usual = keyfile::usual_selector(keyfile::identify(key.file()), for_openpgp);
    return usual != Selector() ? usual : std::nullopt;
}

void warn(std::string_view words) {
    console::complain("dka: warning: {}", words);
}

void warn_of_default(const Selector& usual) {
    warn(
        fmt::format("this key goes under the selector default, but programs look for its kind under {0}: give "
                    "--selector {0} for that",
                    usual.str()));
}

// It returns whether it has warned.
bool warn_of_file(const KeyMaterial& key) {
    const bool is_unknown = keyfile::identify(key.file()).keys.empty();
    const auto clutter = is_unknown ? std::nullopt : keyfile::objection_to_clutter(key.file());
    if (clutter) {
        warn(clutter->explanation.str());
    }
    if (is_unknown) {
        warn(
            "the file is no known kind of public key (OpenSSH, OpenPGP, age, X.509, PEM or DER). A fingerprint or a "
            "part of a key is of no use to anyone");
    }
    return is_unknown || clutter;
}

void warn_of_stray_file(client::Client& client, const Domain& host, const Change& change) {
    const auto record = client.fetch(host, {change.address, Selector()}, change.letter_case);
    if (record &&
        (keyfile::identify(record->key.file()).keys.empty() || keyfile::hazard_of(record->key) != Hazard::none)) {
        warn(
            fmt::format("an earlier file is still published under the selector default, and is not a plain public key "
                        "of a known kind. If that was a mistake, run `dka delete {}`",
                        record->name.address.str()));
    }
}

KeyMaterial with_addition(const std::optional<Record>& there, const KeyMaterial& key) {
    const KeyMaterial list = there ? there->key : KeyMaterial();
    return {base64_encode(value_or_bad_usage(keyfile::with_keys_added(list.file(), key.file()))),
            key.metadata_or(list)};
}

void choose_selector(client::Client& client, const Domain& host, Change& change) {
    if (change.is_selector_chosen) {
        return;
    }
    Payload& payload = change.payload;
    const auto for_openpgp = keyfile::holds_openpgp(keyfile::identify(payload.key->file()))
                                 ? client.fetch_openpgp_selector(host)
                                 : std::nullopt;
    const auto usual = own_selector_of(*payload.key, for_openpgp);
    if (!usual || payload.is_addition) {
        payload.selector = usual.value_or(Selector());
        return;
    }
    if (change.may_ask) {
        // Whoever changes such a key there must not leave the old one published.
        const auto there = published(client, host, change.name(), change.letter_case);
        if (!there || own_selector_of(there->key, for_openpgp) != usual) {
            console::complain("Programs look for this kind of key under the selector {}.", usual->str());
            const auto agrees = console::ask_yes_or_no("Publish it there, and not under default?", true);
            if (!agrees) {
                throw Stop{exit_negative, "nothing was sent"};
            }
            payload.selector = *agrees ? *usual : Selector();
            return;
        }
    }
    warn_of_default(*usual);
}

}  // namespace

void tell_of_change(const Record& there, std::string_view file) {
    const auto lines =
        client::lines_about(keyfile::Comparison::of(keyfile::identify(there.key.file()), keyfile::identify(file)));
    if (!lines.empty()) {
        console::complain("For {}, selector {}:", there.name.address.str(), there.name.selector.str());
    }
    for (const std::string& line : lines) {
        console::complain("{}", line);
    }
}

std::optional<Record> published(client::Client& client, const Domain& host, const RecordName& name,
                                LetterCase letter_case) {
    auto found = client.fetch(host, name, letter_case);
    if (!found && found.error().kind == client::Problem::Kind::not_found) {
        return std::nullopt;
    }
    return value_or_stop(std::move(found));
}

void point_to_other_keys(client::Client& client, const Domain& host, const RecordName& name, LetterCase letter_case) {
    for (const Selector& selector : keyfile::usual_selectors(client.fetch_openpgp_selector(host))) {
        if (selector == name.selector) {
            continue;
        }
        const auto found = client.fetch(host, {name.address, selector}, letter_case);
        if (found) {
            console::complain("With --selector {} there is a key: {}", selector.str(),
                              summary_of(found->key, keyfile::identify(found->key.file())));
        } else if (found.error().kind != client::Problem::Kind::not_found) {
            console::complain("The other selectors could not be tried: {}", found.error().message);
            return;
        }
    }
}

void review_request(Payload& payload, bool is_selector_chosen) {
    const auto usual = is_selector_chosen ? std::nullopt : own_selector_of(*payload.key, std::nullopt);
    if (payload.is_addition) {
        with_addition(std::nullopt, *payload.key);
        payload.selector = usual.value_or(payload.selector);
        return;
    }
    warn_of_file(*payload.key);
    if (usual) {
        warn_of_default(*usual);
    }
}

Review review_publication(client::Client& client, const Domain& host, Change& change) {
    const KeyMaterial& key = *change.payload.key;
    choose_selector(client, host, change);
    Review review{published(client, host, change.name(), change.letter_case), key};
    const std::optional<Record>& there = review.there;
    if (change.payload.is_addition) {
        review.result = with_addition(there, key);
    }
    bool has_doubts = warn_of_file(key);
    if (openpgp::is_for_others(key.file(), change.address)) {
        warn(fmt::format("the file is a certificate that does not name {}", change.address.str()));
        has_doubts = true;
    }
    if (change.payload.selector != Selector()) {
        warn_of_stray_file(client, host, change);
    }
    if (there && there->key.public_key != review.result.public_key) {
        const keyfile::Identity before = keyfile::identify(there->key.file());
        const keyfile::Identity after = keyfile::identify(review.result.file());
        const auto comparison = keyfile::Comparison::of(before, after);
        if (!change.payload.is_addition && (comparison.stay.keys.empty() || !comparison.go.keys.empty())) {
            const bool could_add =
                keyfile::is_list(after) && keyfile::usual_selector(before) == keyfile::usual_selector(after);
            warn(fmt::format("it replaces the key under the selector {}: {}{}", change.payload.selector.str(),
                             summary_of(there->key, comparison.go),
                             could_add ? ". For another device, give --add" : ""));
            has_doubts = true;
        }
        tell_of_change(*there, review.result.file());
    }
    if (has_doubts && change.may_ask && !console::confirm("Publish it all the same?")) {
        throw Stop{exit_negative, "nothing was sent"};
    }
    return review;
}

bool review_needless_deletion(client::Client& client, const Domain& host, const Change& change) {
    if (const auto other = change.letter_case == LetterCase::ignored
                               ? published(client, host, change.name(), LetterCase::ignored)
                               : std::nullopt) {
        throw Stop{
            exit_negative,
            fmt::format("nothing was sent: the key is published under the spelling {}, so delete it by that address",
                        other->name.address.str())};
    }
    console::complain("There is nothing to delete: no key of {} shows under the selector {}.", change.address.str(),
                      change.payload.selector.str());
    point_to_other_keys(client, host, change.name(), change.letter_case);
    // A cache on the way may hide a key that has just been published.
    return !change.may_ask || console::confirm("Send the request all the same?");
}

}  // namespace dka::cli
