#include "advice.hpp"
#include "correspondence.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/formats/message/compose.hpp"
#include "remote_log.hpp"

namespace dka::cli {
namespace {

using Kind = client::Problem::Kind;

// Checks that the log has the key, and spares its owner the next audit's question about it.
void accept_own_entry(RemoteLog& log, const Record& shown, const KeyMaterial& sent, std::uint64_t size_before) try {
    const RecordName& name = shown.name;
    const auto proven = log.prove(name, LetterCase::significant);
    if (proven ? proven->served.record != shown || shown.key != sent || proven->proof.index < size_before
               : proven.error().kind == Kind::not_found) {
        throw Stop{exit_misconfigured, "the log has something other than what was sent; run `dka audit`"};
    }
    const tlog::Proof proof = value_or_stop(proven).proof;
    log.require_witnesses(proof.checkpoint);
    const Descriptor turn = log.memory().lock_entries(name.address);
    OwnEntries own = log.memory().entries_of(name.address, log.key());
    own.label = proven->label;
    own.selectors.insert(name.selector.str());
    own.enter(proof.index, proof.opening).is_accepted = true;
    log.memory().keep(name.address, own);
    log.print_proof(proof);
} catch (const Stop& stop) {
    throw Stop{stop.status, "the key is served, but not proven to be logged: " + stop.message};
}

}  // namespace

int enrol(client::Client& client, Change change, const MailOptions& options, const LogOptions& log_options) {
    const RecordName& name = change.name;
    const std::optional<KeyMaterial>& key = change.key;
    const Domain& domain = name.address.domain();
    const client::Designation authority = value_or_stop(client.discover(domain));
    std::optional<RemoteLog> log;
    if (key && RemoteLog::is_expected(domain, authority, log_options)) {
        log.emplace(client, domain, authority, log_options).fetch_checkpoint();
    }
    // Only that spelling's key is deleted, and it may be one that another has superseded.
    const LetterCase letter_case = key ? change.letter_case : LetterCase::significant;
    // Without lookups the change could never be seen, so find that out before any mail goes.
    const std::optional<Record> before =
        key ? review_publication(client, authority.host, change) : published(client, authority.host, name, letter_case);
    if (!key && !before && !review_needless_deletion(client, authority.host, change)) {
        return exit_done;
    }
    Correspondence post(client, name.address, authority.host, options);
    const std::string token = options.token.empty() ? post.get_token() : options.token;
    const std::string json = checked_payload(token, name.selector, key).to_json();
    post.send("register", message::binary_entity(json + '\n', "application/json"));
    console::complain("Sent the request. Waiting for {} to show the change...", authority.host.str());

    std::optional<Record> shown;
    post.wait_until("the change to show; your mail may hold a rejection that says why", [&] {
        post.read_letters();
        const auto now = client.fetch(authority.host, name, letter_case);
        if (!key) {
            return !now && now.error().kind == Kind::not_found;
        }
        // Other servers may respell the metadata, so only the key is compared.
        const bool is_there = now && now->key.public_key == key->public_key &&
                              (!before || now->version != before->version || now->name != before->name);
        if (is_there) {
            show_record(shown.emplace(*now));
        }
        return is_there;
    });
    if (log) {
        // A mail system may have respelt the address, but so may an operator who hides a key from the audit.
        if (shown->name != name) {
            console::complain("warning: the key is logged under the spelling {}, so audit that one",
                              shown->name.address.str());
        }
        accept_own_entry(*log, *shown, *key, log->largest_tree().size);
    }
    if (!key) {
        console::say("{} has no key under the selector {}{}.", name.address.str(), name.selector.str(),
                     before ? " now" : ", so there was nothing to delete");
    }
    if (!key && before && !authority.log_keys.empty()) {
        console::complain("A deletion has no proof, so the next `dka audit` will list it as new.");
    }
    return exit_done;
}

}  // namespace dka::cli
