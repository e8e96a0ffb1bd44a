#include <unordered_map>

#include "dka/store/spellings.hpp"
#include "dka/store/tokens.hpp"
#include "record_rows.hpp"
#include "spellings_index.hpp"

// The part of Records that writes.
namespace dka::store {
namespace {

Event event_about(Event::Kind kind, const RecordName& name, const std::string& id, std::int64_t version,
                  const std::string& caseless) {
    return {.kind = kind,
            .address = name.address.str(),
            .selector = name.selector.str(),
            .version = version,
            .redo = {.record_id = id, .values = Fields(caseless.empty() ? 0 : 1, caseless)}};
}

Value blob_or_null(std::string_view bytes) {
    return bytes.empty() ? Value() : Blob{std::string(bytes)};
}

}  // namespace

void Records::put(const Record& record, Fingerprints fingerprints, Details details) {
    const std::string id = sealer_.record_id(record.name);
    Event event =
        event_about(Event::Kind::stored, record.name, id, record.version, caseless_column(sealer_, record.name));
    event.record = record.to_json();
    event.former_record = slot(id).record.value_or(StoredRecord()).json;
    event.fingerprints = std::move(fingerprints);
    event.details = std::move(details);
    event.redo.log_entries = log_->append_all({{id, record, event.record}});
    write(record.name, std::move(event));
}

void Records::put_all(const std::vector<Entry>& entries) {
    Fields bodies;
    bodies.reserve(entries.size());
    Fields caseless;
    std::vector<LogWriter::Addition> additions;
    additions.reserve(entries.size());
    std::unordered_map<std::string_view, std::size_t> last_by_id;
    for (const Entry& entry : entries) {
        last_by_id[entry.id] = bodies.size();
        caseless.push_back(caseless_column(sealer_, entry.record.name));
        additions.push_back({entry.id, entry.record, bodies.emplace_back(entry.record.to_json())});
    }
    std::vector<LoggedEntry> logged = log_->append_all(additions);
    std::vector<std::size_t> kept;
    Fields ids;
    Fields replaced;
    std::vector<const RecordName*> names;
    for (std::size_t index = 0; index < entries.size(); ++index) {
        const Entry& entry = entries[index];
        if (last_by_id.at(entry.id) != index) {
            continue;
        }
        kept.push_back(index);
        ids.push_back(entry.id);
        names.push_back(&entry.record.name);
        if (entry.has_row) {
            replaced.push_back(entry.id);
        }
    }
    Tokens(connection_, sealer_).bar_from(names);
    // It is read before any row goes, since that may be the latest.
    const std::int64_t latest = latest_sequence();
    first_written_ = first_written_.value_or(latest + 1);
    const auto sequence_of = [&](std::size_t index) { return latest + 1 + static_cast<std::int64_t>(index); };
    connection_.delete_all("derivatives", "record", ids);
    connection_.delete_all("records", "id", replaced);
    const auto row_at = [&](std::size_t turn) {
        const std::size_t index = kept[turn];
        const std::string& id = entries[index].id;
        const std::int64_t version = entries[index].record.version;
        return Row{{sequence_of(index), Blob{id}, version, bodies[index],
                    Blob{sealer_.record_seal(id, version, bodies[index])}, blob_or_null(caseless[index])}};
    };
    connection_.insert_each("records", {"sequence", "id", "version", "body", "seal", "caseless"}, kept.size(), row_at);
    history_->add_each(entries.size(), [&](std::size_t index) {
        const Entry& entry = entries[index];
        Event event =
            event_about(Event::Kind::stored, entry.record.name, entry.id, entry.record.version, caseless[index]);
        event.record = std::move(bodies[index]);
        event.former_record = entry.former_record;
        event.fingerprints = entry.fingerprints;
        event.redo.sequence = sequence_of(index);
        if (!logged.empty()) {
            event.redo.log_entries.push_back(std::move(logged[index]));
        }
        return event;
    });
}

bool Records::is_live_in_log(const std::string& id) {
    const auto newest = log_->has_log() ? Log(connection_, sealer_).newest_of(id) : std::nullopt;
    return newest && newest->may_hold_key();
}

bool Records::erase(const RecordName& name, Fields fingerprints, Details details) {
    const std::string id = sealer_.record_id(name);
    const Slot existing = slot(id);
    const bool is_there = existing.record || existing.is_forged || is_live_in_log(id);
    if (is_there) {
        write_deletion(id, existing, name, std::move(fingerprints), std::move(details));
    }
    return is_there;
}

std::vector<Change> Records::erase_all_of(const Address& address) {
    std::vector<Change> erased = all_of(address);
    for (const Change& change : erased) {
        write_deletion(change.id, change.slot, change.name().value_or(RecordName{address}));
    }
    if (!log_->has_log()) {
        return erased;
    }
    for (const Row& row : connection_.run("SELECT DISTINCT record FROM log_entries WHERE record BETWEEN $1 AND $2",
                                          sealer_.id_range(address))) {
        if (const std::string id(row.bytes(0)); is_live_in_log(id)) {
            erased.push_back({.id = id, .slot = slot(id)});
            write_deletion(id, erased.back().slot, {address});
        }
    }
    return erased;
}

// An erased change has lost its record, so it leaves only its version, as the erasure did in the end.
void Records::change_again(const Event& event) {
    if (event.is_about_a_key()) {
        const RecordName name{value_or_throw(Address::parse(event.address)),
                              value_or_throw(Selector::parse(event.selector))};
        Tokens(connection_, sealer_).bar_from(std::array{&name}, event);
    }
    if (write_row(event) < event.redo.sequence) {
        throw Failure("a key was changed before it by a dkad that kept no history");
    }
}

void Records::finish() {
    if (first_written_) {
        note_as_indexed(connection_, sealer_, *first_written_, latest_sequence());
    }
}

void Records::write_deletion(const std::string& id, const Slot& existing, const RecordName& name, Fields fingerprints,
                             Details details) {
    Event event = event_about(Event::Kind::deleted, name, id, existing.version, caseless_column(sealer_, name));
    event.details = std::move(details);
    // Whoever undoes the deletion must know this, or an older spelling would come back as the newest.
    if (existing.record && Spellings(connection_, sealer_).newest_beside(id) != id) {
        event.details.emplace_back(Event::superseded_detail, "yes");
    }
    event.former_record = existing.record.value_or(StoredRecord()).json;
    event.fingerprints.before = std::move(fingerprints);
    event.redo.log_entries = log_->append_deletion(id, name);
    write(name, std::move(event));
}

void Records::write(const RecordName& name, Event event) {
    Tokens(connection_, sealer_).bar_from(std::array{&name}, event);
    event.redo.sequence = write_row(event);
    history_->add(std::move(event));
}

// The deletion of a forged row may have the wrong selector, so a deletion keeps the caseless id that is there.
std::int64_t Records::write_row(const Event& event) {
    const std::string& id = event.redo.record_id;
    const std::string& body = event.record;
    connection_.run("DELETE FROM derivatives WHERE record = $1", {Blob{id}});
    // Writers take turns and no row is ever removed, so the numbers only rise, in the order of their commits.
    const std::int64_t sequence = latest_sequence() + 1;
    first_written_ = first_written_.value_or(sequence);
    connection_.run(
        "INSERT INTO records (sequence, id, version, body, seal, caseless) VALUES ($1, $2, $3, $4, $5, $6) "
        "ON CONFLICT (id) DO UPDATE SET "
        "sequence = excluded.sequence, version = excluded.version, body = excluded.body, seal = excluded.seal, "
        "caseless = coalesce(CASE WHEN excluded.body IS NULL THEN records.caseless END, excluded.caseless)",
        {sequence, Blob{id}, event.version, body.empty() ? Value() : Value(body),
         Blob{sealer_.record_seal(id, event.version, body)}, blob_or_null(event.caseless_id())});
    return sequence;
}

}  // namespace dka::store
