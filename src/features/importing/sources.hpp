#pragma once

#include "dka/features/importing/key_files.hpp"
#include "dka/features/importing/text_file.hpp"

namespace dka::importing {

struct Place {
    // It orders the report and the records of an address.
    std::size_t turn = 0;
    // They are such as "keys.csv, line 4".
    std::string words;
};

// What a source takes for a key, before anyone has looked into it.
struct Candidate {
    Place place;
    Result<Address> address;
    std::string bytes;
    Selector selector;
    std::string metadata = "{}";
    // If it is set, the bytes are a text that is to be tidied, and must hold a key of a known kind that starts so.
    std::optional<std::string_view> kind;
    std::vector<std::string> revoked;
    // It is set where `address` gives a fault of the key, and not the lack of an owner.
    bool is_damaged = false;
    // It is the base64 from which the bytes were decoded, where that could itself be a secret, as WireGuard's is.
    std::string as_written;
};

struct Search {
    const Source& source;
    const registration::Policy& policy;
    requests::Reader& reader;
    Report& report;
    // The working files go there.
    const Path& folder;
    std::function<void(Candidate)> offer;
    std::size_t turns = 0;

    Place next_place(std::string words) { return {turns++, std::move(words)}; }
    void skip(const Place& place, std::string reason) const {
        report.skipped.add(place.turn, {place.words, std::move(reason)});
    }
    // It is for what is damaged or private, which makes the command fail once the rest is imported.
    void skip_faulty(const Place& place, std::string reason) const {
        report.add_fault(place.turn, {place.words, std::move(reason)});
    }
    // It skips a file in the source's folder that cannot be read, and throws if that is the source itself.
    void read(const Path& file, TextFile::LineEnds line_ends, const std::function<void(TextFile&)>& visit);
    // Skips it if not.
    bool is_served(const Place& place, const Address& address) const;
    // A line or a row may be this long.
    std::size_t longest_line() const;
};

// Each of these offers what it finds as it reads, and throws if the source is not of its format.
void search_keyrings(Search& search);
void search_web_key_directory(Search& search);
void search_ssh_files(Search& search);
void search_table(Search& search);

constexpr std::string_view is_private_key = "it is a private key";
constexpr std::string_view has_keys_on_one_line =
    "it has several keys on one line, and it is not clear where each begins; give each a line of its own";
std::string is_in_another_domain(const Address& address);

// It tells a key that is cut short or in another form from a title or a remark.
bool looks_like_a_key(std::string_view text);

bool is_folder(const Path& path);
// At any depth, in order of name, and without the folders of Git. Links are followed, and may lead nowhere.
// A million of them fit into memory only as strings.
std::vector<std::string> files_in(const Path& folder);

}  // namespace dka::importing
