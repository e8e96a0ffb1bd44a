#include <functional>

#include "dka/base/bytes.hpp"
#include "dka/base/text.hpp"
#include "dka/base/unicode.hpp"
#include "dka/reader/answers.hpp"
#include "rnp.hpp"

namespace dka::reader {
namespace {

using reading::Certificate;
using rnp::get;
using UserId = Owned<rnp_uid_handle_st, rnp_uid_handle_destroy>;
using Signature = Owned<rnp_signature_handle_st, rnp_signature_handle_destroy>;

constexpr std::string_view holds_secrets = "it holds secret key packets";

// Clients fold ASCII case, as the directory does.
bool names_address(const UserId& user_id, const Address& address) {
    void* bytes = nullptr;
    std::size_t size = 0;
    if (get<std::uint32_t>(rnp_uid_get_type, user_id.get()) != RNP_USER_ID ||
        rnp_uid_get_data(user_id.get(), &bytes, &size) != 0) {
        return false;
    }
    const Owned<void, rnp_buffer_destroy> owner(bytes);
    std::string_view text = trim(as_text(bytes, size));
    // With two pairs of brackets, programs differ over which is the address.
    if (std::ranges::count(text, '<') == 1) {
        take_until(text, '<');
        text = contains(text, ">") ? take_until(text, '>') : "";
    }
    const auto named = Address::parse(text);
    return named && equals_nocase(named->str(), address.str());
}

// Returns whether any user ID is left.
bool keep_only(const rnp::Key& key, const Address& address) {
    rnp::require(
        rnp_key_remove_signatures(
            key.get(), RNP_KEY_SIGNATURE_INVALID | RNP_KEY_SIGNATURE_UNKNOWN_KEY | RNP_KEY_SIGNATURE_NON_SELF_SIG,
            nullptr, nullptr),
        "its signatures cannot be checked");
    for (auto index = get<std::size_t>(rnp_key_get_uid_count, key.get()); index-- > 0;) {
        const UserId user_id(get<rnp_uid_handle_t>(rnp_key_get_uid_handle_at, key.get(), index));
        if (!names_address(user_id, address) || get<std::size_t>(rnp_uid_get_signature_count, user_id.get()) == 0) {
            rnp::require(rnp_uid_remove(key.get(), user_id.get()), "a user ID cannot be removed");
        }
    }
    return get<std::size_t>(rnp_key_get_uid_count, key.get()) > 0;
}

void remove_subkeys_if(const rnp::Key& key, const std::function<bool(rnp_key_handle_t)>& is_unwanted) {
    for (auto index = get<std::size_t>(rnp_key_get_subkey_count, key.get()); index-- > 0;) {
        const rnp::Key subkey(get<rnp_key_handle_t>(rnp_key_get_subkey_at, key.get(), index));
        if (is_unwanted(subkey.get())) {
            rnp::require(rnp_key_remove(subkey.get(), RNP_KEY_REMOVE_PUBLIC), "a subkey cannot be removed");
        }
    }
}

// Of the signatures on one user ID or subkey, keeps the revocations and the latest of the rest.
template <class Holder, class Count, class At>
void drop_superseded(rnp_key_handle_t key, Holder holder, Count count, At at) {
    std::vector<Signature> bindings;
    for (std::size_t index = 0; index < get<std::size_t>(count, holder); ++index) {
        Signature signature(get<rnp_signature_handle_t>(at, holder, index));
        if (!contains(rnp::text_from(get<char*>(rnp_signature_get_type, signature.get())), "revocation")) {
            bindings.push_back(std::move(signature));
        }
    }
    std::ranges::stable_sort(
        bindings, {}, [](const Signature& each) { return get<std::uint32_t>(rnp_signature_get_creation, each.get()); });
    for (std::size_t index = 0; index + 1 < bindings.size(); ++index) {
        rnp::require(rnp_signature_remove(key, bindings[index].get()), "a signature cannot be removed");
    }
}

void minimise(const rnp::Key& key) {
    remove_subkeys_if(key, [](rnp_key_handle_t subkey) {
        return get<bool>(rnp_key_is_expired, subkey) && !get<bool>(rnp_key_is_revoked, subkey);
    });
    for (std::size_t index = 0; index < get<std::size_t>(rnp_key_get_uid_count, key.get()); ++index) {
        const UserId user_id(get<rnp_uid_handle_t>(rnp_key_get_uid_handle_at, key.get(), index));
        drop_superseded(key.get(), user_id.get(), rnp_uid_get_signature_count, rnp_uid_get_signature_at);
    }
    for (std::size_t index = 0; index < get<std::size_t>(rnp_key_get_subkey_count, key.get()); ++index) {
        const rnp::Key subkey(get<rnp_key_handle_t>(rnp_key_get_subkey_at, key.get(), index));
        drop_superseded(subkey.get(), subkey.get(), rnp_key_get_signature_count, rnp_key_get_signature_at);
    }
}

Certificate filter(std::string_view bytes, const Address& address) {
    const rnp::Keyring keyring(bytes);
    if (keyring.has_secrets()) {
        throw Failure("{}", holds_secrets);
    }
    Certificate certificate;
    for (const rnp::Key& key : keyring.primary_keys()) {
        if (keep_only(key, address)) {
            remove_subkeys_if(key, [](rnp_key_handle_t subkey) {
                return get<std::size_t>(rnp_key_get_signature_count, subkey) == 0;
            });
            certificate.fingerprints.push_back(rnp::text_from(get<char*>(rnp_key_get_fprint, key.get())));
            certificate.whole += rnp::export_key(key);
            minimise(key);
            certificate.minimal += rnp::export_key(key);
        }
    }
    if (certificate.whole.empty()) {
        throw Failure("it has no user ID, with a good self-signature, for your address");
    }
    return certificate;
}

}  // namespace

Checked<Certificate> answer(const reading::ReadCertificate& request) {
    // An editor may have saved armour as UTF-16. Binary packets start with a byte that no text does.
    const std::string text = decode_text(request.key).value_or("");
    try {
        return filter(trim(text).starts_with("-----BEGIN") ? trim(text) : request.key, request.address);
    } catch (const Failure& fault) {
        return reject(fault.what() == holds_secrets ? Reason::key_private : Reason::key_invalid, "{}", fault.what());
    }
}

}  // namespace dka::reader
