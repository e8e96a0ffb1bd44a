#include "certificates.hpp"

#include <set>

#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/openpgp_names.hpp"

namespace dka::importing {
namespace {

constexpr std::size_t largest_key = 16 * 1024 * 1024;
// The whole key is read again for each of them.
constexpr std::size_t most_addresses_of_a_key = 256;
constexpr std::size_t key_id_digits = 16;

// A revocation certificate, which may stand anywhere in its key's file, or in a file beside it.
struct Revocation {
    Place place;
    // It is a key ID or a fingerprint.
    std::string revokes;
    std::string packets;
    bool is_applied = false;

    bool is_of(std::string_view fingerprint) const {
        return fingerprint.starts_with(revokes) || fingerprint.ends_with(revokes);
    }
};

// All the copies of a key: any of them may be the one that revokes it.
struct Copies {
    std::string fingerprint;
    std::string packets;
    std::set<std::string> files;
    // Each address has the place that first claimed it.
    std::map<std::string, Place> claims;
};

Place place_in(const Fields& fields) {
    return {from_big_endian(fields.at(0)), fields.at(1)};
}

std::vector<Address> addresses_of(std::span<const std::string> user_ids) {
    std::vector<Address> addresses;
    std::set<std::string> seen;
    for (const std::string& user_id : user_ids) {
        if (auto address = openpgp::address_in_user_id(user_id); address && seen.insert(address->str()).second) {
            addresses.push_back(std::move(*address));
        }
    }
    return addresses;
}

Copies take_copies(Spool::Cursor& items) {
    const std::string key(items.key());
    Copies copies{key.substr(key_id_digits)};
    for (; items.has_item() && items.key() == key; items.advance()) {
        const Fields fields = unpack(items.value());
        copies.files.insert(fields.at(2));
        copies.packets += copies.packets.size() <= largest_key ? fields.at(3) : "";
        std::size_t turn = place_in(fields).turn;
        for (const std::string& address : std::span(fields).subspan(4)) {
            copies.claims.try_emplace(address, Place{turn++, fields.at(1)});
        }
    }
    return copies;
}

Result<requests::PublicKey> cleaned(const Copies& copies, const Address& address, requests::Reader& reader) try {
    if (copies.packets.size() > largest_key) {
        return fail("its copies are larger than {} together", describe_size(largest_key));
    }
    auto certificate = reader.ask(requests::ReadCertificate{copies.packets, address});
    if (!certificate) {
        return fail("{}", replace_all(certificate.error().explanation.str(), "your address", "that address"));
    }
    return std::move(certificate->keys.front());
} catch (const sandbox::JobFailure& failure) {
    if (failure.cause() == sandbox::Cause::cannot_start) {
        throw;
    }
    return fail("{}", failure.what());
}

void clean_for_each_address(const Copies& copies, const std::vector<Revocation>& revocations, const Search& search,
                            Spool& by_address) {
    if (copies.claims.size() > most_addresses_of_a_key) {
        search.skip(copies.claims.begin()->second,
                    fmt::format("it has more than {} addresses in the domains of the config", most_addresses_of_a_key));
        return;
    }
    const auto beside =
        std::ranges::find_if(revocations, [&](const auto& each) { return each.is_of(copies.fingerprint); });
    for (const auto& [address, place] : copies.claims) {
        const auto key = cleaned(copies, value_or_throw(Address::parse(address)), search.reader);
        if (!key) {
            search.skip_faulty(place, fmt::format("for {}, {}", address, key.error()));
        } else if (beside != revocations.end() && !key->primary.is_revoked) {
            // People keep a revocation certificate beside a key just in case, so only the operator knows whether it is
            // meant.
            search.skip(place,
                        fmt::format("{} revokes it; append that to the key's file if it is meant, or else move it away",
                                    beside->place.words));
        } else {
            const bool is_revoked =
                key->primary.is_revoked || std::ranges::all_of(key->user_ids, &requests::KeyPart::is_revoked);
            // Programs that take only one key take the first, so the revoked ones sort last.
            by_address.add(
                address + '\0' + (key->primary.is_revoked ? "1" : "0") + copies.fingerprint,
                pack({big_endian(place.turn, 8), place.words, key->whole(), is_revoked ? copies.fingerprint : ""}));
        }
    }
}

// Takes the revocations and the keys that have the next key ID.
void clean_next(Spool::Cursor& items, const Search& search, Spool& by_address) {
    const std::string key_id(items.key().substr(0, key_id_digits));
    std::vector<Revocation> revocations;
    for (; items.has_item() && items.key() == key_id; items.advance()) {
        const Fields fields = unpack(items.value());
        revocations.push_back({place_in(fields), fields.at(2), fields.at(3)});
    }
    while (items.has_item() && items.key().starts_with(key_id)) {
        Copies copies = take_copies(items);
        for (Revocation& revocation : revocations) {
            if (revocation.is_of(copies.fingerprint) && copies.files.contains(revocation.place.words)) {
                copies.packets += revocation.packets;
                revocation.is_applied = true;
            }
        }
        clean_for_each_address(copies, revocations, search, by_address);
    }
    for (const Revocation& revocation : revocations) {
        if (!revocation.is_applied) {
            search.skip(revocation.place,
                        fmt::format("it revokes the key {}, which is not in this file", revocation.revokes));
        }
    }
}

Candidate take_candidate(Spool::Cursor& keys, const Search& search) {
    constexpr std::size_t longest_place = 4096;
    const std::string start(keys.key().substr(0, keys.key().find('\0') + 1));
    Candidate candidate{{SIZE_MAX, ""}, Address::parse(start.substr(0, start.size() - 1)), "", search.source.selector};
    for (; keys.has_item() && keys.key().starts_with(start); keys.advance()) {
        // What is too large already is refused as it is.
        if (candidate.bytes.size() > search.policy.key_limits.key_size) {
            continue;
        }
        const Fields fields = unpack(keys.value());
        auto& [turn, words] = candidate.place;
        turn = std::min(turn, place_in(fields).turn);
        words += words.size() < longest_place ? (words.empty() ? "" : "; ") + fields.at(1) : "";
        candidate.bytes += fields.at(2);
        candidate.revoked.insert(candidate.revoked.end(), fields.at(3).empty() ? 0 : 1, fields.at(3));
    }
    return candidate;
}

}  // namespace

Result<void> Certificates::add_file(const Path& path, TextFile& file, const Filter& keep) {
    Spool entries(search_.folder);
    if (auto read = read_entries(file, entries); !read) {
        return read;
    }
    if (entries.size() == 0) {
        return fail("{}", holds_no_key);
    }
    for (Spool::Cursor items(entries); items.has_item(); items.advance()) {
        add_entry(path, items.value(), keep);
    }
    return {};
}

Result<void> Certificates::read_entries(TextFile& file, Spool& entries) const {
    keyfile::pgp::KeyringPiece piece;
    for (bool has_more = true; has_more;) {
        const std::string_view window = file.window();
        has_more = file.has_more();
        piece.unread += window;
        file.skip(window.size());
        auto next = search_.reader.ask(requests::SplitKeyring{piece.unread, piece.unfinished, has_more});
        if (!next) {
            return fail("{}", next.error());
        }
        piece = std::move(*next);
        if (piece.unread.size() + piece.unfinished.size() > largest_key) {
            return fail("it is damaged, or has a key of more than {}", describe_size(largest_key));
        }
        for (const keyfile::pgp::KeyringEntry& entry : std::exchange(piece.entries, {})) {
            entries.add("", pack({entry.packets, entry.fingerprint, entry.revokes, entry.is_secret ? "secret" : "",
                                  pack(entry.user_ids)}));
        }
    }
    return {};
}

void Certificates::add_entry(const Path& path, std::string_view packed, const Filter& keep) {
    Fields fields = unpack(packed);
    const keyfile::pgp::KeyringEntry entry{std::move(fields.at(0)), fields.at(1), unpack(fields.at(4)),
                                           !fields.at(3).empty(), fields.at(2)};
    // A key of a version that is not read has no fingerprint, and is kept apart from all others.
    const auto key_id_of = [&](std::string_view name) {
        return name.size() < key_id_digits ? big_endian(0, 8) + big_endian(by_key_.size(), 8)
                                           : std::string(openpgp::key_id_of(name));
    };
    if (!entry.revokes.empty()) {
        const Place place = search_.next_place(name_of(path));
        by_key_.add(key_id_of(entry.revokes),
                    pack({big_endian(place.turn, 8), place.words, entry.revokes, entry.packets}));
        return;
    }
    const Place place = search_.next_place(
        fmt::format("{}, key{}{}", name_of(path), entry.fingerprint.empty() ? "" : " " + entry.fingerprint,
                    entry.user_ids.empty() ? "" : fmt::format(" \"{}\"", entry.user_ids.front().substr(0, 100))));
    std::vector<Address> addresses = entry.is_secret ? std::vector<Address>() : addresses_of(entry.user_ids);
    const bool has_any = !addresses.empty();
    keep(addresses);
    if (entry.is_secret) {
        search_.skip_faulty(place, std::string(is_private_key));
    } else if (addresses.empty()) {
        search_.skip(place, has_any ? "it has no address that belongs under this file's name" : "it has no address");
    }
    Fields copy{big_endian(place.turn, 8), place.words, name_of(path), entry.packets};
    for (const Address& address : addresses) {
        if (search_.is_served(place, address)) {
            copy.push_back(address.str());
            // Each of its records has a turn of its own.
            ++search_.turns;
        }
    }
    by_key_.add(key_id_of(entry.fingerprint) + (entry.fingerprint.empty() ? "?" : entry.fingerprint), pack(copy));
}

void Certificates::offer_all() const {
    Spool by_address(search_.folder);
    for (Spool::Cursor items(by_key_); items.has_item();) {
        clean_next(items, search_, by_address);
    }
    for (Spool::Cursor keys(by_address); keys.has_item();) {
        search_.offer(take_candidate(keys, search_));
    }
}

}  // namespace dka::importing
