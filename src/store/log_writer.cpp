#include "checkpoint_file.hpp"
#include "log_rows.hpp"

namespace dka::store {
namespace {

constexpr std::size_t random_birth_size = 16;
constexpr std::size_t page_size = 1000;

}  // namespace

bool LogWriter::has_log() {
    if (!is_open_) {
        const Log log(connection_, sealer_);
        head_ = checkpoint_file_ != nullptr ? checkpoint_file_->head_to_extend(log) : log.head().value_or(std::nullopt);
        is_open_ = true;
    }
    return head_.has_value();
}

const std::string& LogWriter::label_of(const Address& address) {
    if (address.str() != labelled_) {
        label_ = head_->keys->vrf.output(address.str());
        labelled_ = address.str();
    }
    return label_;
}

// The clock may have gone back, and an audit must still show a name's changes in their order.
Time LogWriter::time_after_newest(const std::string& record_id) const {
    const auto newest = Log(connection_, sealer_).newest_of(record_id);
    return std::max(SystemClock().now(), newest && newest->opening ? newest->opening->time() : Time());
}

std::vector<LoggedEntry> LogWriter::append_all(const std::vector<Addition>& additions) {
    std::vector<LoggedEntry> entries;
    if (additions.empty() || !has_log()) {
        return entries;
    }
    Rows rows;
    for (const auto& [record_id, record, body] : additions) {
        const Address& address = record.name.address;
        const Time time = record.version > 1 ? time_after_newest(record_id) : SystemClock().now();
        entries.push_back(next_entry(address, tlog::Opening::of_record(label_of(address), record, body, time)));
        rows.push_back(extend_tree(record_id, entries.back()));
    }
    write_entries(std::move(rows));
    return entries;
}

std::vector<LoggedEntry> LogWriter::append_deletion(const std::string& record_id, const RecordName& name) {
    if (!has_log()) {
        return {};
    }
    const tlog::Hash selector = tlog::Opening::hash_of(label_of(name.address), name.selector);
    LoggedEntry logged = next_entry(name.address, tlog::Opening::of_deletion(selector, time_after_newest(record_id)));
    write_entries({extend_tree(record_id, logged)});
    return {std::move(logged)};
}

void LogWriter::append_again(const std::string& record_id, const LoggedEntry& logged) {
    if (!has_log() || logged.position != head_->tree.size()) {
        throw Failure("it is entry {} of a key log that has {} so far", logged.position,
                      head_ ? head_->tree.size() : 0);
    }
    write_entries({extend_tree(record_id, logged)});
}

std::string LogWriter::domain_tag(const Domain& domain) const {
    return sealer_.name_id("log domain " + domain.str()).substr(0, tag_size);
}

void LogWriter::write_entries(Rows rows) {
    connection_.insert_all("log_entries", {"position", "entry", "record", "opening"}, std::move(rows));
}

LoggedEntry LogWriter::next_entry(const Address& address, const tlog::Opening& opening) {
    return {head_->tree.size(), opening.entry(label_of(address)),
            opening.bytes() + domain_tag(address.domain()) + sealer_.mailbox_id(address).substr(0, tag_size)};
}

Row LogWriter::extend_tree(const std::string& record_id, const LoggedEntry& logged) {
    const auto& [position, entry, hidden] = logged;
    const tlog::Hashes ended = head_->tree.append(tlog::leaf_hash(entry));
    for (std::size_t height = tlog::tile_height; height < ended.size(); height += tlog::tile_height) {
        connection_.run(
            "INSERT INTO log_hashes (place, hash) VALUES ($1, $2)",
            {place_of(static_cast<int>(height / tlog::tile_height), position >> height), Blob{ended[height]}});
    }
    ++appended_;
    return {{static_cast<std::int64_t>(position), Blob{entry}, Blob{record_id},
             Blob{sealer_.encrypt(hidden, opening_context(position, entry, record_id))}}};
}

// A forged row must go on failing, but may still hold a real opening.
std::size_t LogWriter::erase_opening(const LogEntry& entry) {
    const std::string context = opening_context(entry.position, entry.entry, entry.record_id);
    connection_.run(
        "UPDATE log_entries SET opening = $2 WHERE position = $1",
        {static_cast<std::int64_t>(entry.position), Blob{entry.is_forged ? "" : sealer_.encrypt("", context)}});
    return entry.opening ? 1 : 0;
}

std::size_t LogWriter::erase_openings_of(const Address& address) {
    return erase_openings_of_owner(sealer_.owner_id(address));
}

std::size_t LogWriter::erase_openings_of_owner(std::string_view owner_id) {
    std::size_t count = 0;
    const Log log(connection_, sealer_);
    for (std::uint64_t from = 0; has_log();) {
        const std::vector<LogEntry> page = log.entries_of_owner(owner_id, from, page_size);
        for (const LogEntry& each : page) {
            count += erase_opening(each);
            from = each.position + 1;
        }
        if (page.size() < page_size) {
            break;
        }
    }
    return count;
}

std::size_t LogWriter::erase_openings_if(const std::function<bool(std::string_view tags)>& matches) {
    std::size_t count = 0;
    if (has_log()) {
        Log(connection_, sealer_).for_each([&](const LogEntry& each, bool) {
            count += matches(each.tags) ? erase_opening(each) : 0;
        });
    }
    return count;
}

std::size_t LogWriter::erase_openings_of_mailbox(std::string_view mailbox_id) {
    return erase_openings_if(
        [tag = mailbox_id.substr(0, tag_size)](std::string_view tags) { return tags.ends_with(tag); });
}

std::size_t LogWriter::erase_openings_in(const Domain& domain) {
    return erase_openings_if([tag = domain_tag(domain)](std::string_view tags) { return tags.starts_with(tag); });
}

Event LogWriter::begin(const Domain& hostname, const std::optional<LogHead>& replaced) {
    LogHead head{big_endian(to_unix(SystemClock().now()), 8) + crypto::random_bytes(random_birth_size)};
    head.keys = sealer_.log_keys(hostname.str(), head.birth);
    if (replaced) {
        head.forerunners = replaced->forerunners;
        head.forerunners.push_back(forerunner_id(replaced->origin()));
    }
    // After a restore, the other nodes may be at a log that the store has never had.
    if (const auto origin = checkpoint_file_->kept_origin(); origin && !head.has_replaced(*origin)) {
        head.forerunners.push_back(forerunner_id(*origin));
    }
    Event event{.kind = Event::Kind::log_begun,
                .details = {{"origin", head.origin()}},
                .redo = {.values = {head.birth, hostname.str(), pack(head.forerunners)}}};
    start_with(std::move(head));
    return event;
}

void LogWriter::begin_again(const Event& event) {
    const Fields& values = event.redo.values;
    start_with({values.at(0), sealer_.log_keys(values.at(1), values.at(0)), {}, unpack(values.at(2))});
}

void LogWriter::start_with(LogHead head) {
    connection_.run_script("DELETE FROM log_head; DELETE FROM log_entries; DELETE FROM log_hashes");
    is_open_ = true;
    is_new_ = true;
    appended_ = 0;
    labelled_.clear();
    head_ = std::move(head);
}

void LogWriter::forget_forerunners() {
    head_ = Log(connection_, sealer_).head().value_or(std::nullopt);
    if (head_) {
        head_->forerunners.clear();
        write_head(head_->tree.size());
    }
}

void LogWriter::write_head(std::uint64_t old_size) {
    const std::string plain = pack({head_->birth, head_->origin(), head_->tree.bytes(), pack(head_->forerunners)});
    connection_.run("DELETE FROM log_head WHERE size = $1", {static_cast<std::int64_t>(old_size)});
    connection_.run("INSERT INTO log_head (size, sealed) VALUES ($1, $2)",
                    {static_cast<std::int64_t>(head_->tree.size()),
                     Blob{sealer_.encrypt(plain, head_context(head_->tree.size()))}});
}

void LogWriter::finish() {
    if (is_new_ || appended_ > 0) {
        write_head(head_->tree.size() - appended_);
    }
    if (checkpoint_file_ != nullptr && (is_new_ || appended_ > 0)) {
        checkpoint_file_->notice_written(*head_);
    }
    if (checkpoint_file_ != nullptr && is_new_) {
        checkpoint_file_->expect(*head_);
    }
}

}  // namespace dka::store
