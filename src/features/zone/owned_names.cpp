#include "dka/features/zone/owned_names.hpp"

#include <set>

#include "agents.hpp"
#include "dka/base/base/fields.hpp"
#include "dka/base/base/log.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/openpgp_names.hpp"
#include "dka/formats/protocol/locator.hpp"

namespace dka::zone {
namespace {

constexpr std::string_view config_note = "zone config";
constexpr std::string_view names_note = "zone declared names";
constexpr std::string_view position_note = "zone position";
constexpr std::string_view fault_note = "zone last fault";

constexpr std::size_t page_size = 100;
// So that a restored agent is soon believed again.
constexpr Seconds revocation_ttl(300);

// One line of the list. A key's data is not in it, but is read when it is sent.
struct Entry {
    std::string kind;
    std::string name;
    std::string text;

    std::string packed() const { return pack({kind, name, text}); }

    static Entry of(const store::Publication& publication) {
        const Fields fields = unpack(publication.content);
        return {fields.at(0), fields.at(1), fields.at(2)};
    }
};

// A record has an entry under its own id, and one under this for the name of its address in lower case.
constexpr std::string_view stand_in_suffix = " in lower case";

std::string record_id_of(const store::Publication& publication) {
    const std::string& id = publication.id;
    return id.substr(0, id.size() - (id.ends_with(stand_in_suffix) ? stand_in_suffix.size() : 0));
}

std::string key_entry(const std::string& name) {
    return Entry{"openpgpkey", name}.packed();
}

std::string revocation() {
    return apertoid::Declaration{.is_revoked = true}.text();
}

std::optional<Entry> entry_named(const store::Publications& publications, const std::string& name) {
    const auto found = publications.find(publications.id_of(name));
    return found ? std::optional(Entry::of(*found)) : std::nullopt;
}

}  // namespace

OwnedNames::OwnedNames(Domain hostname, std::vector<Domain> domains, Content content, openpgp::Index index,
                       std::string server)
    : hostname_(std::move(hostname)),
      domains_(std::move(domains)),
      content_(std::move(content)),
      index_(std::move(index)),
      server_(std::move(server)) {}

bool OwnedNames::catch_up(store::Store& store, Time now) {
    if (!seen_sequence_) {
        start_over_if_config_changed(store, now);
    }
    std::int64_t latest = 0;
    bool is_done = false;
    store.read([&](const store::Transaction& transaction) {
        latest = transaction.records.latest_sequence();
        is_done = latest == seen_sequence_ && transaction.notes.number(position_note) >= latest;
    });
    if (!is_done) {
        store.write([&](store::Transaction& transaction) {
            if (latest != seen_sequence_) {
                enter_declared_names(transaction, now);
            }
            is_done = enter_certificates(transaction, now);
        });
        seen_sequence_ = latest;
    }
    return is_done;
}

void OwnedNames::start_over_if_config_changed(store::Store& store, Time now) const {
    Fields config{server_, content_.has_openpgpkeys ? index_.selector().str() : "",
                  std::to_string(content_.ttl.count()), std::to_string(openpgp::index_revision),
                  index_.letter_case() == LetterCase::ignored ? "any case" : "exact case"};
    std::ranges::transform(domains_, std::back_inserter(config), &Domain::str);
    store.write([&](store::Transaction& transaction) {
        // Whatever made the server refuse may have been mended.
        transaction.publications.hurry(now);
        if (transaction.notes.find(config_note) != pack(config)) {
            transaction.notes.put(config_note, pack(config));
            transaction.notes.put(position_note, "0");
            transaction.publications.make_all_due(now);
        }
    });
}

std::map<std::string, std::string> OwnedNames::declared_entries(const store::Transaction& transaction,
                                                                Fields& declared) const {
    const store::Publications& publications = transaction.publications;
    std::map<std::string, std::string> entries;
    const auto add = [&](const char* kind, const std::string& name, std::string text) {
        entries[name] = Entry{kind, name, std::move(text)}.packed();
    };
    for (const Domain& domain : domains_) {
        if (const std::string name = locator_name(domain); content_.has_locators) {
            add("locator", name,
                content_.log_key
                    ? locator_text(hostname_, *content_.log_key)
                    : entry_named(publications, name).value_or(Entry{.text = locator_text(hostname_, "")}).text);
        }
    }
    for (const DomainPolicy& each : content_.policies) {
        add("policy", apertoid::policy_name(each.domain), each.policy.text());
    }
    for (const Agent& agent : content_.agents) {
        const std::string name = apertoid::agent_name(agent.domain, agent.selector);
        const auto parsed = apertoid::Declaration::parse(entry_named(publications, name).value_or(Entry()).text);
        if (const auto declaration =
                declare(agent, transaction.records, parsed ? std::optional(*parsed) : std::nullopt)) {
            add("agent", name, declaration->text());
        }
    }
    std::ranges::transform(entries, std::back_inserter(declared), [](const auto& entry) { return entry.first; });
    // An agent that has left the config stays, revoked. Anything else that has left is withdrawn.
    for (const std::string& name : unpack(transaction.notes.find(names_note).value_or(""))) {
        if (const auto old = entries.contains(name) ? std::nullopt : entry_named(publications, name)) {
            add(old->kind.c_str(), name, old->kind == "agent" ? revocation() : "");
            if (old->kind == "agent") {
                declared.push_back(name);
            }
        }
    }
    return entries;
}

void OwnedNames::list(store::Store& store, Time now, const std::function<void(const RecordSet&)>& visit) const {
    std::vector<RecordSet> sets;
    store.write([&](store::Transaction& transaction) {
        // Where nothing publishes, only this call can remember the agents, for prev and for revoking them.
        if (server_.empty() && !transaction.notes.find(config_note)) {
            enter_declared_names(transaction, now);
        }
        Fields declared;
        for (const auto& [name, entry] : declared_entries(transaction, declared)) {
            sets.push_back(wanted_for(transaction, {.content = entry}));
        }
    });
    std::set<std::string> shared_names;
    for (std::int64_t position = 0, last = -1; position != last; sets.clear()) {
        last = position;
        store.read([&](const store::Transaction& transaction) {
            for (const auto& change :
                 transaction.records.changes_after(position, content_.has_openpgpkeys ? page_size : 0)) {
                position = change.sequence;
                if (const auto address =
                        transaction.derivatives.has_any(change.id) ? index_.address_in(change) : std::nullopt) {
                    sets.push_back(wanted_for(transaction, {.content = key_entry(openpgp::dns_name(*address))}));
                    const std::string other = openpgp::lower_case_dns_name(*address);
                    // All spellings share that name, so it is listed with the one that it serves.
                    if (index_.find_for_dns(transaction, other).is_stand_in &&
                        transaction.spellings.newest_beside(change.id) == change.id) {
                        sets.push_back(wanted_for(transaction, {.content = key_entry(other)}));
                    }
                }
            }
        });
        std::erase_if(
            sets, [&](const RecordSet& set) { return set.values.size() > 1 && !shared_names.insert(set.name).second; });
        std::ranges::for_each(sets, visit);
    }
}

void OwnedNames::enter_declared_names(store::Transaction& transaction, Time now) const {
    store::Publications& publications = transaction.publications;
    Fields names;
    for (const auto& [name, entry] : declared_entries(transaction, names)) {
        if (entry_named(publications, name).value_or(Entry()).packed() != entry) {
            publications.put(publications.id_of(name), entry, now);
        }
    }
    transaction.notes.put(names_note, pack(names));
}

void OwnedNames::enter_certificate(store::Transaction& transaction, const store::Change& change, Time now) const {
    store::Publications& publications = transaction.publications;
    const bool ignores_case = index_.letter_case() == LetterCase::ignored;
    // The change may have altered what the names of other spellings serve.
    for (const std::string& record_id :
         ignores_case ? transaction.spellings.all_beside(change.id) : Fields{change.id}) {
        for (const std::string& id : {record_id, record_id + std::string(stand_in_suffix)}) {
            if (const auto published = publications.find(id)) {
                publications.put(id, published->content, now);
            }
        }
    }
    if (const auto address = transaction.derivatives.has_any(change.id) ? index_.address_in(change) : std::nullopt) {
        const std::string name = openpgp::dns_name(*address);
        publications.put(change.id, key_entry(name), now);
        if (const std::string other = openpgp::lower_case_dns_name(*address); ignores_case && other != name) {
            publications.put(change.id + std::string(stand_in_suffix), key_entry(other), now);
        }
    }
}

// Goes no further than the index has, and returns whether it got that far.
bool OwnedNames::enter_certificates(store::Transaction& transaction, Time now) const {
    const std::int64_t end =
        content_.has_openpgpkeys ? index_.position(transaction) : transaction.records.latest_sequence();
    const auto changes = content_.has_openpgpkeys
                             ? transaction.records.changes_after(transaction.notes.number(position_note), page_size)
                             : std::vector<store::Change>();
    const std::int64_t reached = changes.size() < page_size ? end : std::min(end, changes.back().sequence);
    for (const store::Change& change : changes) {
        if (change.sequence > reached) {
            break;
        }
        enter_certificate(transaction, change, now);
    }
    transaction.notes.put(position_note, std::to_string(reached));
    return reached == end;
}

openpgp::Index::DnsKeys OwnedNames::keys_for(const store::Transaction& transaction, const std::string& name) const {
    const auto is_its_domain = [&](const Domain& domain) { return name.ends_with("._openpgpkey." + domain.str()); };
    return content_.has_openpgpkeys && std::ranges::any_of(domains_, is_its_domain)
               ? index_.find_for_dns(transaction, name)
               : openpgp::Index::DnsKeys();
}

RecordSet OwnedNames::wanted_for(const store::Transaction& transaction, const store::Publication& publication) const {
    const Entry entry = Entry::of(publication);
    if (entry.kind != "openpgpkey") {
        return {entry.name, RecordSet::Kind::txt,
                entry.text == revocation() ? std::min(content_.ttl, revocation_ttl) : content_.ttl,
                entry.text.empty() ? Fields() : Fields{entry.text},
                std::string(entry.kind == "locator" ? "v=DKA1" : apertoid::version_tag)};
    }
    RecordSet wanted{entry.name, RecordSet::Kind::openpgpkey, content_.ttl};
    std::size_t size = 0;
    for (std::string& key : keys_for(transaction, entry.name).keys) {
        if (size + key.size() > largest_record_set) {
            static log::Throttle throttle;
            log::write(throttle.allows() ? log::Level::warning : log::Level::debug,
                       fmt::format("{} is not published: its key has {} bytes, and DNS has room for {}", entry.name,
                                   key.size(), largest_record_set));
        } else if (!is_among(key, wanted.values)) {
            size += key.size();
            wanted.values.push_back(std::move(key));
        }
    }
    return wanted;
}

void OwnedNames::settle(store::Transaction& transaction, const store::Publication& publication,
                        const RecordSet& published) const {
    const bool is_key = published.kind == RecordSet::Kind::openpgpkey;
    const bool is_key_gone = is_key && !transaction.derivatives.has_any(record_id_of(publication));
    // A key that is withheld keeps its entry, since another may take the name when it goes.
    const bool is_unused = published.values.empty() && !(is_key && keys_for(transaction, published.name).is_wanted);
    // If the key went while it was being sent, the name must stay for `catch_up` to withdraw it.
    if (is_unused || (is_key_gone && wanted_for(transaction, publication) == published)) {
        transaction.publications.erase(publication);
    } else {
        transaction.publications.settle(publication);
    }
}

OwnedNames::Status OwnedNames::status(const store::Transaction& transaction) {
    return {transaction.publications.backlog(),
            transaction.records.latest_sequence() - transaction.notes.number(position_note),
            transaction.notes.find(fault_note).value_or("")};
}

void OwnedNames::note_fault(store::Transaction& transaction, std::string_view fault) {
    transaction.notes.put(fault_note, fault);
}

}  // namespace dka::zone
