#include <map>

#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/certificates.hpp"
#include "dka/formats/keyfile/openpgp_names.hpp"
#include "sources.hpp"

// An address gets what WKD would serve for it: no other address's user ID, and no third party's signature.
namespace dka::importing {
namespace {

using keyfile::pgp::KeyringEntry;

std::string place_of(const Path& file, const KeyringEntry& entry) {
    return fmt::format("{}, key{}{}", name_of(file), entry.fingerprint.empty() ? "" : " " + entry.fingerprint,
                       entry.user_ids.empty() ? "" : fmt::format(" \"{}\"", entry.user_ids.front().substr(0, 100)));
}

std::vector<Address> addresses_in(const KeyringEntry& entry) {
    std::vector<Address> addresses;
    for (const std::string& user_id : entry.user_ids) {
        if (auto address = openpgp::address_in_user_id(user_id); address && !is_among(*address, addresses)) {
            addresses.push_back(std::move(*address));
        }
    }
    return addresses;
}

class Certificates {
public:
    explicit Certificates(const Search& search) : search_(search) {}

    // `keep` removes the addresses that this file does not speak for. Returns why it is no keyring, if it is not.
    Result<void> add_file(const Path& file, std::string_view bytes,
                          const std::function<void(std::vector<Address>&)>& keep) {
        const auto entries = search_.reader.ask(requests::SplitKeyring{bytes});
        if (!entries || entries->empty()) {
            return fail("{}", entries ? "it holds no OpenPGP key" : entries.error());
        }
        for (const KeyringEntry& entry : *entries) {
            if (!entry.revokes.empty()) {
                revocations_.emplace_back(entry.revokes, name_of(file));
                search_.skip(name_of(file),
                             fmt::format("it revokes the key {}, which is not in this file", entry.revokes));
                continue;
            }
            const std::string place = place_of(file, entry);
            packets_[entry.fingerprint] += entry.packets;
            std::vector<Address> addresses = addresses_in(entry);
            if (entry.is_secret || addresses.empty()) {
                search_.skip(place, std::string(entry.is_secret ? is_private_key : "it has no address"));
                continue;
            }
            keep(addresses);
            if (addresses.empty()) {
                search_.skip(place, "it has no address that belongs under this file's name");
            }
            for (const Address& address : addresses) {
                add(place, address, entry);
            }
        }
        return {};
    }

    std::vector<Candidate> cleaned() const {
        std::vector<Candidate> candidates;
        for (const Claims& claims : claims_) {
            std::vector<requests::PublicKey> keys;
            std::string places;
            std::vector<std::string> revoked;
            for (const auto& [fingerprint, place] : claims.keys) {
                if (auto key = clean(packets_.at(fingerprint), claims.address, place); key && is_clear(*key, place)) {
                    if (key->primary.is_revoked || std::ranges::all_of(key->user_ids, &requests::KeyPart::is_revoked)) {
                        revoked.push_back(fingerprint);
                    }
                    keys.push_back(std::move(*key));
                    places += (places.empty() ? "" : "; ") + place;
                }
            }
            // Programs that take only one key take the first.
            std::ranges::stable_partition(keys, [](const auto& key) { return !key.primary.is_revoked; });
            if (!keys.empty()) {
                candidates.push_back(
                    {places, claims.address, requests::Certificate{keys}.whole(), search_.source.selector});
                candidates.back().revoked = std::move(revoked);
            }
        }
        return candidates;
    }

private:
    struct Claims {
        Address address;
        // The place of each, by its fingerprint.
        std::map<std::string, std::string> keys;
    };

    void add(const std::string& place, const Address& address, const KeyringEntry& entry) {
        if (!search_.is_served(place, address)) {
            return;
        }
        const auto [found, is_new] = places_.try_emplace(address.str(), claims_.size());
        if (is_new) {
            claims_.push_back({address});
        }
        claims_[found->second].keys.try_emplace(entry.fingerprint, place);
    }

    // People keep a revocation certificate beside a key just in case, so only the operator knows whether it is meant.
    bool is_clear(const requests::PublicKey& key, const std::string& place) const {
        const auto found = std::ranges::find_if(revocations_, [&](const auto& each) {
            return key.primary.name.starts_with(each.first) || key.primary.name.ends_with(each.first);
        });
        if (found == revocations_.end() || key.primary.is_revoked) {
            return true;
        }
        search_.skip(place,
                     fmt::format("{} revokes it; append that to the key's file if it is meant, or else move it away",
                                 found->second));
        return false;
    }

    std::optional<requests::PublicKey> clean(std::string_view packets, const Address& address,
                                             const std::string& place) const {
        std::string fault;
        try {
            auto certificate = search_.reader.ask(requests::ReadCertificate{packets, address});
            if (certificate) {
                return std::move(certificate->keys.front());
            }
            fault = replace_all(certificate.error().explanation.str(), "your address", "that address");
        } catch (const sandbox::JobFailure& failure) {
            if (failure.cause() == sandbox::Cause::cannot_start) {
                throw;
            }
            fault = failure.what();
        }
        search_.skip(place, fmt::format("for {}, {}", address.str(), fault));
        return std::nullopt;
    }

    const Search& search_;
    // Of all the copies of a key, by its fingerprint: any of them may be the one that revokes it.
    std::map<std::string, std::string> packets_;
    // Those without their key: whom each revokes, and its file.
    std::vector<std::pair<std::string, std::string>> revocations_;
    std::vector<Claims> claims_;
    std::map<std::string, std::size_t> places_;
};

// A GnuPG home stands for its keyring, and any other folder for all of its files.
std::vector<Path> keyrings_at(const Path& path) {
    if (!is_folder(path)) {
        return {path};
    }
    if (is_present(path / "public-keys.d/pubring.db")) {
        throw Failure("{} keeps its keys in a database; give what `gpg --export` writes", path.string());
    }
    for (const char* name : {"pubring.kbx", "pubring.gpg"}) {
        if (is_present(path / name)) {
            return {path / name};
        }
    }
    return files_in(path);
}

// The advanced method has a folder for each domain. The direct one does not say which it is for.
void keep_those_of(const Path& file, std::vector<Address>& addresses) {
    const Path folder = std::filesystem::absolute(file).lexically_normal().parent_path().parent_path();
    const auto is_elsewhere = [domain = Domain::parse(folder.filename().string())](const Address& address) {
        return domain != address.domain();
    };
    const bool names_domain =
        folder.parent_path().filename() == "openpgpkey" || !std::ranges::all_of(addresses, is_elsewhere);
    std::erase_if(addresses, [&](const Address& address) {
        return openpgp::directory_hash(address.local_part()) != file.filename() ||
               (names_domain && is_elsewhere(address));
    });
}

}  // namespace

std::vector<Candidate> search_keyrings(const Search& search) {
    const Path& path = search.source.path;
    Certificates certificates(search);
    bool has_any = false;
    for (const Path& file : keyrings_at(path)) {
        const auto bytes = search.read(file);
        if (!bytes) {
            continue;
        }
        const auto added = certificates.add_file(file, *bytes, [](auto& /*all*/) {});
        if (!added && file == path) {
            throw Failure("{}: {}; {}", name_of(file), added.error(),
                          added.error() == keyfile::pgp::is_damaged
                              ? "what is missing may be a revocation, so none of it is used"
                              : advice_on_file(*bytes, Format::openpgp));
        }
        if (!added) {
            search.skip(name_of(file), added.error());
        }
        has_any = has_any || added;
    }
    if (!has_any) {
        throw Failure("{} holds no OpenPGP key; {}", path.string(), advice_on_folder(path, Format::openpgp));
    }
    return certificates.cleaned();
}

std::vector<Candidate> search_web_key_directory(const Search& search) {
    const Path& path = search.source.path;
    if (!is_folder(path)) {
        throw Failure("{} is not a folder; {}", name_of(path), advice_on_file(read_whole(path), Format::wkd));
    }
    Certificates certificates(search);
    bool has_any = false;
    for (const Path& file : files_in(path)) {
        if (std::filesystem::absolute(file).lexically_normal().parent_path().filename() != "hu") {
            continue;
        }
        has_any = true;
        const auto bytes = search.read(file);
        const auto added =
            bytes ? certificates.add_file(file, *bytes, std::bind_front(keep_those_of, file)) : Result<void>();
        if (!added) {
            search.skip(name_of(file), added.error());
        }
    }
    if (!has_any) {
        throw Failure("{} has no keys in a folder named hu; {}", path.string(), advice_on_folder(path, Format::wkd));
    }
    return certificates.cleaned();
}

}  // namespace dka::importing
