#include "advice.hpp"

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/formats/keyfile/openpgp_names.hpp"
#include "dka/formats/keyfile/usual_selectors.hpp"

namespace dka::cli {
namespace {

std::string file_of(const KeyMaterial& key) {
    return base64_decode(key.public_key).value();
}

std::string summary_of(const KeyMaterial& key) {
    const std::string file = file_of(key);
    const keyfile::Identity identity = keyfile::identify(file);
    if (identity.keys.empty()) {
        return fmt::format("a file of {} bytes", file.size());
    }
    const keyfile::KnownKey& first = identity.keys.front();
    const std::size_t more = identity.keys.size() + identity.unlisted - 1;
    return fmt::format("{}{}{}{}", first.kind, first.fingerprint.empty() ? "" : " ", first.fingerprint,
                       more > 0 ? fmt::format(", and {} more", more) : "");
}

// Nothing if that is `default`.
std::optional<Selector> own_selector_of(const KeyMaterial& key, const std::optional<Selector>& for_openpgp) {
    const auto usual = keyfile::usual_selector(keyfile::identify(file_of(key)), for_openpgp);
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

bool warn_if_unknown(const KeyMaterial& key) {
    const bool is_unknown = keyfile::identify(file_of(key)).keys.empty();
    if (is_unknown) {
        warn(
            "the file is no known kind of public key (OpenSSH, OpenPGP, age, X.509, PEM or DER). A fingerprint or a "
            "part of a key is of no use to anyone");
    }
    return is_unknown;
}

void choose_selector(client::Client& client, const Domain& host, Change& change) {
    if (change.is_selector_chosen) {
        return;
    }
    const auto for_openpgp = keyfile::holds_openpgp(keyfile::identify(file_of(*change.key)))
                                 ? client.fetch_openpgp_selector(host)
                                 : std::nullopt;
    const auto usual = own_selector_of(*change.key, for_openpgp);
    if (!usual) {
        return;
    }
    if (change.may_ask) {
        // Whoever changes such a key there must not leave the old one published.
        const auto there = published(client, host, change.name, change.letter_case);
        if (!there || own_selector_of(there->key, for_openpgp) != usual) {
            console::complain("Programs look for this kind of key under the selector {}.", usual->str());
            const auto agrees = console::ask_yes_or_no("Publish it there, and not under default?", true);
            if (!agrees) {
                throw Stop{exit_negative, "nothing was sent"};
            }
            change.name.selector = *agrees ? *usual : Selector();
            return;
        }
    }
    warn_of_default(*usual);
}

}  // namespace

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
            console::complain("With --selector {} there is a key: {}", selector.str(), summary_of(found->key));
        } else if (found.error().kind != client::Problem::Kind::not_found) {
            console::complain("The other selectors could not be tried: {}", found.error().message);
            return;
        }
    }
}

void warn_of_request(const KeyMaterial& key, bool is_selector_chosen) {
    warn_if_unknown(key);
    if (const auto usual = own_selector_of(key, std::nullopt); usual && !is_selector_chosen) {
        warn_of_default(*usual);
    }
}

std::optional<Record> review_publication(client::Client& client, const Domain& host, Change& change) {
    const KeyMaterial& key = *change.key;
    choose_selector(client, host, change);
    bool has_doubts = warn_if_unknown(key);
    if (openpgp::is_for_others(file_of(key), change.name.address)) {
        warn(fmt::format("the file is a certificate that does not name {}", change.name.address.str()));
        has_doubts = true;
    }
    auto there = published(client, host, change.name, change.letter_case);
    if (there && there->key.public_key != key.public_key) {
        warn(fmt::format("it replaces the key under the selector {}: {}", change.name.selector.str(),
                         summary_of(there->key)));
        has_doubts = true;
    }
    if (has_doubts && change.may_ask && !console::confirm("Publish it all the same?")) {
        throw Stop{exit_negative, "nothing was sent"};
    }
    return there;
}

bool review_needless_deletion(client::Client& client, const Domain& host, const Change& change) {
    if (const auto other = change.letter_case == LetterCase::ignored
                               ? published(client, host, change.name, LetterCase::ignored)
                               : std::nullopt) {
        throw Stop{
            exit_negative,
            fmt::format("nothing was sent: the key is published under the spelling {}, so delete it by that address",
                        other->name.address.str())};
    }
    console::complain("There is nothing to delete: no key of {} shows under the selector {}.",
                      change.name.address.str(), change.name.selector.str());
    point_to_other_keys(client, host, change.name, change.letter_case);
    // A cache on the way may hide a key that has just been published.
    return !change.may_ask || console::confirm("Send the request all the same?");
}

}  // namespace dka::cli
