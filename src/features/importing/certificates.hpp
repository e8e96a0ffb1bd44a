#pragma once

#include "sources.hpp"

namespace dka::importing {

constexpr std::string_view holds_no_key = "it holds no OpenPGP key";

// Gathers the OpenPGP keys of any number of files. An address gets what WKD would serve for it: no other address's user
// ID, and no third party's signature.
class Certificates {
public:
    // It removes the addresses that a file does not speak for.
    using Filter = std::function<void(std::vector<Address>&)>;

    explicit Certificates(Search& search) : search_(search), by_key_(search.folder) {}

    // If it is no keyring, or a part of it is damaged, this takes nothing of it and returns why.
    Result<void> add_file(const Path& path, TextFile& file, const Filter& keep);

    // Offers one candidate for each address.
    void offer_all() const;

private:
    Result<void> read_entries(TextFile& file, Spool& entries) const;
    void add_entry(const Path& path, std::string_view packed, const Filter& keep);

    Search& search_;
    // The copies of a key come together here, behind the revocations that name it.
    Spool by_key_;
};

}  // namespace dka::importing
