#include <set>

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/ssh_line.hpp"
#include "key_note.hpp"
#include "sources.hpp"

namespace dka::importing {
namespace {

// A candidate that the reader has found fit.
struct FoundKey {
    std::size_t turn = 0;
    std::string place;
    RecordName name;
    std::string bytes;
    std::string metadata;
    std::vector<keyfile::KnownKey> known;
    std::vector<std::string> revoked;

    // One key may stand on several lines, each with other restrictions.
    std::string_view options() const { return keyfile::SshLine::parse(bytes).value_or(keyfile::SshLine()).before; }
    bool is_of_kind(std::string_view kind) const { return !known.empty() && known.front().kind.starts_with(kind); }

    std::string packed() const {
        Fields fields{big_endian(turn, 8), place, name.address.str(), name.selector.str(), bytes, metadata,
                      pack(revoked)};
        for (const keyfile::KnownKey& key : known) {
            fields.insert(fields.end(), {key.kind, key.fingerprint});
        }
        return pack(fields);
    }

    static FoundKey unpacked(std::string_view packed) {
        Fields fields = unpack(packed);
        FoundKey found{from_big_endian(fields.at(0)), std::move(fields.at(1)), name_from(fields.at(2), fields.at(3)),
                       std::move(fields.at(4)),       std::move(fields.at(5)), {},
                       unpack(fields.at(6))};
        for (std::size_t index = 7; index < fields.size(); index += 2) {
            found.known.push_back({std::move(fields[index]), std::move(fields.at(index + 1))});
        }
        return found;
    }
};

// Has the reader look into the candidates, many at a time, and spools those that are fit by their name.
class Screening {
public:
    Screening(const Search& search, Spool& by_name) : search_(search), by_name_(by_name) {}

    void add(Candidate candidate) {
        constexpr std::size_t most_waiting = 1000;
        constexpr std::size_t most_waiting_bytes = 1024 * 1024;
        waiting_bytes_ += candidate.bytes.size() + candidate.metadata.size();
        waiting_.push_back(std::move(candidate));
        if (waiting_.size() >= most_waiting || waiting_bytes_ >= most_waiting_bytes) {
            finish();
        }
    }

    void finish() {
        const std::vector<keyfile::Clutter> clutter = tidy_texts();
        std::vector<KeyMaterial> keys;
        keys.reserve(waiting_.size());
        for (const Candidate& candidate : waiting_) {
            keys.push_back({base64_encode(candidate.bytes.substr(0, widest_key_limits.key_size)),
                            candidate.metadata.substr(0, widest_key_limits.metadata_size)});
        }
        for (const Candidate& candidate : waiting_) {
            if (!candidate.as_written.empty()) {
                keys.push_back({base64_encode(candidate.as_written)});
            }
        }
        std::vector<requests::KeyFile> files = search_.reader.read_key_files(keys);
        std::size_t next_written = waiting_.size();
        for (std::size_t index = 0; index < waiting_.size(); ++index) {
            if (!waiting_[index].as_written.empty()) {
                files[index].hazard = std::max(files[index].hazard, files.at(next_written++).hazard);
            }
            judge(std::move(waiting_[index]), std::move(files[index]), clutter[index]);
        }
        waiting_.clear();
        waiting_bytes_ = 0;
    }

private:
    std::vector<keyfile::Clutter> tidy_texts() {
        requests::TidyKeyFiles request;
        for (const Candidate& candidate : waiting_) {
            request.files.emplace_back(candidate.kind ? std::string_view(candidate.bytes) : "");
        }
        std::vector<keyfile::Clutter> clutter(waiting_.size());
        if (std::ranges::all_of(request.files, &std::string_view::empty)) {
            return clutter;
        }
        std::vector<requests::TidyFile> files = search_.reader.ask(request);
        for (std::size_t index = 0; index < waiting_.size(); ++index) {
            if (waiting_[index].kind) {
                waiting_[index].bytes = std::move(files[index].bytes);
                clutter[index] = files[index].clutter;
            }
        }
        return clutter;
    }

    void judge(Candidate candidate, requests::KeyFile file, keyfile::Clutter clutter) {
        const Place& place = candidate.place;
        if (const bool is_private = file.hazard == Hazard::private_key; is_private || candidate.is_damaged) {
            search_.skip_faulty(place, is_private ? std::string(is_private_key) : candidate.address.error());
            return;
        }
        if (!candidate.address) {
            search_.skip(place, candidate.address.error());
            return;
        }
        if (!search_.is_served(place, *candidate.address)) {
            return;
        }
        const FoundKey found{place.turn,
                             place.words,
                             {std::move(*candidate.address), std::move(candidate.selector)},
                             std::move(candidate.bytes),
                             std::move(candidate.metadata),
                             std::move(file.identity.keys),
                             std::move(candidate.revoked)};
        if (file.hazard == Hazard::archive) {
            search_.skip_faulty(place, "it is an archive or a compressed file, which could hold a private key");
        } else if (candidate.kind && !found.is_of_kind(*candidate.kind)) {
            search_.skip_faulty(place, "its key is damaged, cut short, or text of an unknown kind");
        } else if (clutter != keyfile::Clutter::none) {
            search_.skip_faulty(place, clutter == keyfile::Clutter::other_text
                                           ? "it has other text beside the key, or a key that is cut short"
                                           : std::string(has_keys_on_one_line));
        } else {
            by_name_.add(found.name.selector.str() + ' ' + found.name.address.str(), found.packed());
        }
    }

    const Search& search_;
    Spool& by_name_;
    std::vector<Candidate> waiting_;
    std::size_t waiting_bytes_ = 0;
};

// Makes one record of the keys that were found under one name.
class Merging {
public:
    explicit Merging(const Search& search) : search_(search) {}

    // People have several devices, whose keys programs expect in one file.
    void add(FoundKey next) {
        constexpr std::size_t most_lines = keyfile::most_keys;
        const Place place{next.turn, next.place};
        if (merged_ && merged_->known.size() >= most_lines) {
            search_.skip(place, fmt::format("{} has {} keys already", next.name.address.str(), most_lines));
            return;
        }
        const std::size_t count = seen_.size();
        for (const keyfile::KnownKey& key : next.known) {
            seen_.insert(fmt::format("{} {} {}", key.kind, key.fingerprint, next.options()));
        }
        if (!merged_) {
            take(std::move(next), place);
            return;
        }
        const auto are_both = [&](std::string_view kind) { return next.is_of_kind(kind) && merged_->is_of_kind(kind); };
        const bool are_lines = are_both("OpenSSH") || are_both("age");
        // Another copy of an OpenPGP key may be the one that revokes it.
        const bool is_armour = are_both("OpenPGP") && next.bytes.starts_with('-') && merged_->bytes.starts_with('-');
        if (merged_->bytes == next.bytes || (are_lines && seen_.size() == count)) {
            return;
        }
        if ((!are_lines && !is_armour) || !merged_->bytes.ends_with('\n')) {
            search_.skip(place, fmt::format("{} has another key for the same address and selector", merged_->place));
            return;
        }
        FoundKey both = *merged_;
        both.bytes += next.bytes;
        std::ranges::move(next.known, std::back_inserter(both.known));
        take(std::move(both), place);
    }

    void stage_in(Import& import) {
        if (!merged_) {
            return;
        }
        KeyNote note{merged_->place, merged_->is_of_kind("OpenPGP"), {}, merged_->revoked};
        std::ranges::transform(merged_->known, std::back_inserter(note.fingerprints), &keyfile::KnownKey::fingerprint);
        import.stage().add(import.ready({merged_->name, std::move(key_)}), merged_->turn, note.packed());
    }

private:
    // The rules are those of a mailed key.
    void take(FoundKey found, const Place& place) {
        const KeyLimits& limits = search_.policy.key_limits;
        if (const auto metadata = read_json_object(found.metadata, limits.metadata_depth - 1); !metadata) {
            search_.skip_faulty(place,
                                fmt::format("its metadata is not a JSON object: {}", metadata.error().description));
            return;
        }
        auto key = read_published_key(
            std::vector<JsonMember>{{"public_key", "", base64_encode(found.bytes)}, {"metadata", found.metadata}},
            limits);
        if (!key) {
            search_.skip_faulty(place, key.error().explanation.str());
            return;
        }
        key_ = std::move(*key);
        merged_ = std::move(found);
    }

    const Search& search_;
    std::optional<FoundKey> merged_;
    KeyMaterial key_;
    std::set<std::string> seen_;
};

}  // namespace

void stage_keys(const Source& source, const registration::Policy& policy, requests::Reader& reader, Import& import,
                Report& report) {
    const std::map<Format, void (*)(Search&)> searches{{Format::openpgp, search_keyrings},
                                                       {Format::wkd, search_web_key_directory},
                                                       {Format::ssh, search_ssh_files},
                                                       {Format::csv, search_table}};
    Spool by_name(import.folder());
    Search search{source, policy, reader, report, import.folder()};
    Screening screening(search, by_name);
    search.offer = std::bind_front(&Screening::add, &screening);
    searches.at(source.format)(search);
    screening.finish();

    for (Spool::Cursor keys(by_name); keys.has_item();) {
        Merging merging(search);
        for (const std::string name(keys.key()); keys.has_item() && keys.key() == name; keys.advance()) {
            merging.add(FoundKey::unpacked(keys.value()));
        }
        merging.stage_in(import);
    }
}

}  // namespace dka::importing
