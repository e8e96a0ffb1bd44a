#include "anchor.hpp"
#include "log_rows.hpp"

namespace dka::store {
namespace {

constexpr std::size_t random_birth_size = 16;
constexpr std::size_t page_size = 1000;

Blob sealed_head(const Sealer& sealer, const LogHead& head) {
    return {
        sealer.encrypt(pack({head.birth, head.origin(), head.tree.bytes(), pack(head.forerunners)}), log_head_context)};
}

}  // namespace

bool LogWriter::has_log() {
    if (!is_open_) {
        head_ = anchor_.head_to_extend(Log(connection_, sealer_));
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

void LogWriter::append(const std::string& record_id, const Record& record, std::string_view body) {
    if (has_log()) {
        const std::string& label = label_of(record.name.address);
        append_entry(record_id, label, tlog::Opening::of_record(label, record, body, SystemClock().now()));
    }
}

void LogWriter::append_deletion(const std::string& record_id, const RecordName& name) {
    if (has_log()) {
        const std::string& label = label_of(name.address);
        append_entry(record_id, label,
                     tlog::Opening::of_deletion(tlog::Opening::hash_of(label, name.selector), SystemClock().now()));
    }
}

void LogWriter::append_entry(const std::string& record_id, std::string_view label, const tlog::Opening& opening) {
    const std::uint64_t position = head_->tree.size();
    const std::string entry = opening.entry(label);
    connection_.run("INSERT INTO log_entries (position, entry, record, opening) VALUES ($1, $2, $3, $4)",
                    {static_cast<std::int64_t>(position), Blob{entry}, Blob{record_id},
                     Blob{sealer_.encrypt(opening.bytes(), opening_context(position, entry, record_id))}});
    const tlog::Hashes ended = head_->tree.append(tlog::leaf_hash(entry));
    for (std::size_t height = tlog::tile_height; height < ended.size(); height += tlog::tile_height) {
        connection_.run(
            "INSERT INTO log_hashes (place, hash) VALUES ($1, $2)",
            {place_of(static_cast<int>(height / tlog::tile_height), position >> height), Blob{ended[height]}});
    }
    has_changed_ = true;
}

std::size_t LogWriter::erase_openings(const Address& address) {
    std::size_t count = 0;
    const Log log(connection_, sealer_);
    for (std::uint64_t from = 0; has_log();) {
        const std::vector<LogEntry> page = log.entries_of(address, from, page_size);
        for (const LogEntry& each : page) {
            // A forged row must go on failing, but may still hold a real opening.
            const std::string context = opening_context(each.position, each.entry, each.record_id);
            connection_.run(
                "UPDATE log_entries SET opening = $2 WHERE position = $1",
                {static_cast<std::int64_t>(each.position), Blob{each.is_forged ? "" : sealer_.encrypt("", context)}});
            count += each.opening ? 1 : 0;
            from = each.position + 1;
        }
        if (page.size() < page_size) {
            break;
        }
    }
    return count;
}

void LogWriter::begin(const Domain& hostname, const std::optional<LogHead>& replaced) {
    LogHead head{big_endian(to_unix(SystemClock().now()), 8) + crypto::random_bytes(random_birth_size)};
    head.keys = sealer_.log_keys(hostname.str(), head.birth);
    if (replaced) {
        head.forerunners = replaced->forerunners;
        head.forerunners.push_back(forerunner_id(replaced->origin()));
    }
    // After a restore, the other nodes may be at a log that the store has never had.
    if (const auto origin = anchor_.kept_origin(); origin && !head.has_replaced(*origin)) {
        head.forerunners.push_back(forerunner_id(*origin));
    }
    connection_.run_script("DELETE FROM log_head; DELETE FROM log_entries; DELETE FROM log_hashes");
    connection_.run("INSERT INTO log_head (sealed) VALUES ($1)", {sealed_head(sealer_, head)});
    is_open_ = true;
    is_new_ = true;
    labelled_.clear();
    head_ = std::move(head);
}

void LogWriter::finish() {
    if (has_changed_) {
        connection_.run("UPDATE log_head SET sealed = $1", {sealed_head(sealer_, *head_)});
        anchor_.notice_written(*head_);
    }
    if (is_new_) {
        anchor_.expect(*head_);
    }
}

}  // namespace dka::store
