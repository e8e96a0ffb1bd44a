#pragma once

#include "dka/features/importing/key_files.hpp"

namespace dka::importing {

// What a source takes for a key, before anyone has looked into it.
struct Candidate {
    std::string place;
    Result<Address> address;
    std::string bytes;
    Selector selector;
    std::string metadata = "{}";
    // If it is set, a key of a known kind that starts so must be in the bytes.
    std::optional<std::string_view> kind;
    std::vector<std::string> revoked;
};

struct Search {
    const Source& source;
    const registration::Policy& policy;
    requests::Reader& reader;
    Report& report;

    void skip(std::string place, std::string reason) const {
        report.skipped.push_back({std::move(place), std::move(reason)});
    }
    // Skips a file in the source's folder that cannot be read. Throws if it is the source itself.
    std::optional<std::string> read(const Path& file) const;
    // Skips it if not.
    bool is_served(const std::string& place, const Address& address) const;
};

// Each of these throws if the source is not of its format.
std::vector<Candidate> search_keyrings(const Search& search);
std::vector<Candidate> search_web_key_directory(const Search& search);
std::vector<Candidate> search_ssh_files(const Search& search);
std::vector<Candidate> search_table(const Search& search);

constexpr std::string_view is_private_key = "it is a private key";

bool is_folder(const Path& path);
// At any depth, in order of name, and without the folders of Git. Links are followed, and may lead nowhere.
std::vector<Path> files_in(const Path& folder);
// For these three, "-" is standard input.
std::string name_of(const Path& file);
InputFile open_input(const Path& file);
std::string read_whole(const Path& file);

}  // namespace dka::importing
