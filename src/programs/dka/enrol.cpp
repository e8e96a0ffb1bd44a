#include "advice.hpp"
#include "correspondence.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/formats/keyfile/list.hpp"
#include "dka/formats/keyfile/usual_selectors.hpp"
#include "dka/formats/message/compose.hpp"
#include "remote_log.hpp"

namespace dka::cli {
namespace {

using Kind = client::Problem::Kind;

// Another device may add its key at the same time, so an addition shows once it would change nothing more.
bool shows_key(const Record& record, const Payload& payload) {
    if (!payload.is_addition) {
        // Other servers may respell the metadata, so only the key is compared.
        return record.key.public_key == payload.key->public_key;
    }
    const std::string list = record.key.file();
    return keyfile::with_keys_added(list, payload.key->file()).value_or("") == list;
}

// Checks that the log has the key, and spares its owner the next audit's question about it. A list that has come out
// otherwise than expected holds someone else's change too, so the audit must still ask about that.
void prove_own_entry(RemoteLog& log, const Record& shown, const KeyMaterial& expected, const Payload& payload,
                     std::uint64_t size_before) try {
    const RecordName& name = shown.name;
    const auto proven = log.prove(name, LetterCase::significant);
    const bool is_as_expected = proven && proven->served.record == shown && shown.key == expected;
    if (proven ? !(is_as_expected || (payload.is_addition && shows_key(proven->served.record, payload))) ||
                     proven->proof.index < size_before
               : proven.error().kind == Kind::not_found) {
        throw Stop{exit_misconfigured, "the log has something other than what was sent; run `dka audit`"};
    }
    const tlog::Proof proof = value_or_stop(proven).proof;
    log.require_witnesses(proof.checkpoint);
    const Descriptor turn = log.memory().lock_entries(name.address);
    OwnEntries own = log.memory().entries_of(name.address, log.key());
    own.label = proven->label;
    own.selectors.insert(name.selector.str());
    own.enter(proof.index, proof.opening).is_accepted = is_as_expected;
    log.memory().keep(name.address, own);
    log.print_proof(proof);
} catch (const Stop& stop) {
    throw Stop{stop.status, "the key is served, but not proven to be logged: " + stop.message};
}

void send_and_wait(client::Client& client, const Domain& host, const Change& change, const MailOptions& options,
                   const std::function<bool()>& shows) {
    Correspondence post(client, change.address, host, options);
    const std::string json = checked_json(change.payload, options.token.empty() ? post.get_token() : options.token);
    post.send("register", message::binary_entity(json, "application/json"));
    console::complain("Sent the request. Waiting for {} to show the change...", host.str());
    post.wait_until("the change to show; your mail may hold a rejection that says why", [&] {
        post.read_letters();
        return shows();
    });
}

bool has_key(const Record& record, const Fingerprint& fingerprint) {
    const std::string list = record.key.file();
    return keyfile::without_keys(list, {&fingerprint, 1}) != list;
}

void require_extension(client::Client& client, const Domain& host, std::string_view member) {
    if (!is_among(member, value_or_stop(client.fetch_payload_extensions(host)))) {
        throw Stop{exit_misconfigured, fmt::format("{} cannot add or remove one key of a list. Publish the whole list "
                                                   "that you want, with --key for each file",
                                                   host.str())};
    }
}

void warn_of_audit(const client::Designation& authority, std::string_view change) {
    if (!authority.log_keys.empty()) {
        console::complain("{}, so the next `dka audit` will list it as new.", change);
    }
}

}  // namespace

int publish(client::Client& client, Change change, const MailOptions& options, const LogOptions& log_options) {
    const Domain& domain = change.address.domain();
    const client::Designation authority = value_or_stop(client.discover(domain));
    std::optional<RemoteLog> log;
    if (RemoteLog::is_expected(domain, authority, log_options)) {
        log.emplace(client, domain, authority, log_options).fetch_checkpoint();
    }
    const Payload& payload = change.payload;
    if (payload.is_addition) {
        require_extension(client, authority.host, addition_member);
    }
    // Without lookups the change could never be seen, so find that out before any mail goes.
    const Review review = review_publication(client, authority.host, change);
    const std::optional<Record>& before = review.there;
    if (payload.is_addition && before && review.result == before->key) {
        console::complain("It is published already, so nothing was sent.");
        show_record(*before);
        return exit_done;
    }
    // An operator could otherwise slip a key into the list that is shown, and have it accepted with this change.
    if (log && payload.is_addition && before &&
        value_or_stop(log->prove(before->name, LetterCase::significant)).served.record != *before) {
        throw Stop{exit_temporary, "nothing was sent: the list has just changed, so try again"};
    }
    std::optional<Record> shown;
    send_and_wait(client, authority.host, change, options, [&] {
        const auto now = client.fetch(authority.host, change.name(), change.letter_case);
        if (now && shows_key(*now, payload) &&
            (!before || now->version != before->version || now->name != before->name)) {
            show_record(shown.emplace(*now));
        }
        return shown.has_value();
    });
    if (log) {
        // A mail system may have respelt the address, but so may an operator who hides a key from the audit.
        if (shown->name != change.name()) {
            console::complain("warning: the key is logged under the spelling {}, so audit that one",
                              shown->name.address.str());
        }
        prove_own_entry(*log, *shown, review.result, payload, log->largest_tree().size);
    }
    return exit_done;
}

int delete_record(client::Client& client, const Change& change, const MailOptions& options) {
    const client::Designation authority = value_or_stop(client.discover(change.address.domain()));
    // Only that spelling's key is deleted, and it may be one that another has superseded.
    const auto before = published(client, authority.host, change.name(), LetterCase::significant);
    if (before) {
        tell_of_change(*before, {});
    } else if (!review_needless_deletion(client, authority.host, change)) {
        return exit_done;
    }
    send_and_wait(client, authority.host, change, options, [&] {
        const auto now = client.fetch(authority.host, change.name(), LetterCase::significant);
        return !now && now.error().kind == Kind::not_found;
    });
    console::say("{} has no key under the selector {}{}.", change.address.str(), change.payload.selector.str(),
                 before ? " now" : ", so there was nothing to delete");
    if (before) {
        warn_of_audit(authority, "A deletion has no proof");
    }
    return exit_done;
}

int remove_key(client::Client& client, const Change& change, const MailOptions& options) {
    const client::Designation authority = value_or_stop(client.discover(change.address.domain()));
    const Domain& host = authority.host;
    const Fingerprint& fingerprint = *change.payload.removal;
    require_extension(client, host, removal_member);
    std::vector<RecordName> holders;
    for (const Selector& selector : change.is_selector_chosen
                                        ? std::vector{change.payload.selector}
                                        : keyfile::usual_selectors(client.fetch_openpgp_selector(host))) {
        // This spelling may still have the key although the newest has not.
        for (const LetterCase letter_case : {change.letter_case, LetterCase::significant}) {
            const auto there = published(client, host, {change.address, selector}, letter_case);
            if (there && !is_among(there->name, holders) && has_key(*there, fingerprint)) {
                tell_of_change(*there, keyfile::without_keys(there->key.file(), {&fingerprint, 1}));
                holders.push_back(there->name);
            }
        }
    }
    if (holders.empty()) {
        throw Stop{
            exit_negative,
            fmt::format("nothing was sent: no key of {} with that fingerprint shows under {}", change.address.str(),
                        change.is_selector_chosen ? "the selector " + change.payload.selector.str()
                                                  : "the usual selectors; --selector can name another")};
    }
    send_and_wait(client, host, change, options, [&] {
        return std::ranges::all_of(holders, [&](const RecordName& name) {
            const auto now = client.fetch(host, name, LetterCase::significant);
            return now ? !has_key(*now, fingerprint) : now.error().kind == Kind::not_found;
        });
    });
    console::say("The key {} of {} is removed.", fingerprint.str(), change.address.str());
    warn_of_audit(authority, "A removal is not checked against the key log");
    return exit_done;
}

}  // namespace dka::cli
