#include "dka/features/openpgp/key_server.hpp"

#include <map>
#include <set>

#include "dka/base/base/metrics.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/openpgp_names.hpp"
#include "key_server_formats.hpp"
#include "response.hpp"

namespace dka::openpgp {
namespace {

using requests::KeyPart;
using requests::PublicKey;

// No further record is added to an answer of this size.
constexpr std::size_t large_answer = 4 * 1024 * 1024;

metrics::Counter searches("dkad_hkp_lookups_total", "Searches of the HKP key server.", "status", {"200", "404"});

void merge(KeyPart& part, const KeyPart& copy) {
    const std::set<std::string> known(part.signatures.begin(), part.signatures.end());
    std::ranges::copy_if(copy.signatures, std::back_inserter(part.signatures),
                         [&](const std::string& signature) { return !known.contains(signature); });
    part.is_revoked = part.is_revoked || copy.is_revoked;
}

// Returns the copies that are of none of the parts.
std::vector<KeyPart> merge(std::vector<KeyPart>& parts, const std::vector<KeyPart>& copies) {
    std::vector<KeyPart> others;
    std::map<std::string, std::size_t> places;
    for (const KeyPart& part : parts) {
        places.emplace(part.name, &part - parts.data());
    }
    for (const KeyPart& copy : copies) {
        if (const auto place = places.find(copy.name); place != places.end()) {
            merge(parts[place->second], copy);
        } else {
            others.push_back(copy);
        }
    }
    return others;
}

// One key may be enrolled under several addresses, and be revoked or renewed under only one.
void add(Certificate& found, const PublicKey& copy) {
    const auto key = std::ranges::find(found.keys, copy.primary.name,
                                       [](const PublicKey& each) -> const std::string& { return each.primary.name; });
    if (key == found.keys.end()) {
        found.keys.push_back(copy);
        return;
    }
    merge(key->primary, copy.primary);
    for (const auto parts : {&PublicKey::user_ids, &PublicKey::subkeys, &PublicKey::revoked_elsewhere}) {
        std::ranges::move(merge((*key).*parts, copy.*parts), std::back_inserter((*key).*parts));
    }
    merge(key->user_ids, key->revoked_elsewhere);
    key->facts = copy.facts.signed_at > key->facts.signed_at ? copy.facts : key->facts;
}

// A fingerprint or a 64-bit key ID. Anyone can make a key with the same 32 bits as another.
std::optional<std::string> key_named_by(std::string_view search) {
    search.remove_prefix(starts_with_nocase(search, "0x") ? 2 : 0);
    const bool is_whole = search.size() == 16 || search.size() == 40 || search.size() == 64;
    return is_whole && std::ranges::all_of(search, is_hex_digit) ? std::optional(to_upper(search)) : std::nullopt;
}

}  // namespace

http::Route KeyServer::route() const {
    return answers_.route("/pks/lookup", std::bind_front(&KeyServer::answer, this));
}

http::Answer KeyServer::answer(const http::Request& request) const {
    const auto operation = http::query_parameter(request.query, "op");
    const auto search = http::query_parameter(request.query, "search");
    if (!operation || !search || !*operation || !*search) {
        return respond(400, "text/plain", "Give op and search, each once\n");
    }
    if (*operation != "get" && *operation != "index") {
        return respond(501, "text/plain", "Only op=get and op=index are served\n");
    }
    const bool wants_keys = *operation == "get";
    const std::string words(trim(**search));
    // A listing says which keys have expired, so it is kept for a minute at most.
    const Time now = clock_.now();
    const std::string question =
        fmt::format("hkp {} {}", wants_keys ? 0 : to_unix(now) / 60, key_named_by(words).value_or(words));
    return answers_.from_store(
        request, question, searches, [this, wants_keys, words, now](const store::Transaction& transaction) {
            const Certificate found = find(transaction, words);
            if (found.keys.empty()) {
                return respond(404, "text/plain",
                               "Not found. Search by a whole address, fingerprint or 64-bit key ID\n");
            }
            return wants_keys ? respond(200, "application/pgp-keys", armoured(found))
                              : respond(200, "text/plain", listing(found, now));
        });
}

Certificate KeyServer::find(const store::Transaction& transaction, std::string_view search) const {
    if (const auto name = key_named_by(search)) {
        // Whoever merely claims a key is heard only if nobody has proved that it is theirs.
        Certificate found = find_key(transaction, *name, true);
        if (found.keys.empty()) {
            found = find_key(transaction, *name, false);
        }
        // Whoever asks by a long fingerprint can read the versions that have one.
        return name->size() == 64 ? found : preferring_version_4(std::move(found));
    }
    // GnuPG puts an address between angle brackets.
    const auto address = address_in_user_id(search);
    return address && answers_.serves(address->domain())
               ? preferring_version_4(index_.find_by_address(transaction, *address))
               : Certificate();
}

Certificate KeyServer::find_key(const store::Transaction& transaction, std::string_view name, bool is_proved) const {
    std::vector<Index::Claim> claims = index_.find_claims(transaction, name, is_proved);
    // So that a few large records cannot use up the answer.
    std::ranges::stable_sort(claims, {}, &Index::Claim::size);
    Certificate found;
    std::size_t size = 0;
    for (const Index::Claim& claim : claims) {
        if (size >= large_answer || !answers_.serves(claim.address.domain())) {
            continue;
        }
        size += claim.size;
        const Certificate enrolled = index_.find_by_address(transaction, claim.address);
        for (const PublicKey& key : enrolled.keys) {
            if (is_among(key.primary.name, claim.primary_keys)) {
                add(found, key);
            }
        }
    }
    return found;
}

}  // namespace dka::openpgp
