#include "dka/openpgp/submission_key.hpp"

#include "dka/base/text.hpp"
#include "dka/openpgp/names.hpp"
#include "rnp.hpp"

namespace dka::openpgp {
namespace {

using rnp::require;
using Generation = Owned<rnp_op_generate_st, rnp_op_generate_destroy>;

constexpr std::string_view cannot_generate = "librnp cannot make a key";

rnp::Key finish(const Generation& generation, std::initializer_list<const char*> usages) {
    require(rnp_op_generate_set_expiration(generation.get(), 0), cannot_generate);
    for (const char* usage : usages) {
        require(rnp_op_generate_add_usage(generation.get(), usage), cannot_generate);
    }
    require(rnp_op_generate_execute(generation.get()), cannot_generate);
    return rnp::Key(rnp::get<rnp_key_handle_t>(rnp_op_generate_get_key, generation.get()));
}

Fields generate(const Address& address) {
    const rnp::Keyring keyring;
    rnp_op_generate_t started = nullptr;
    require(rnp_op_generate_create(&started, keyring.get(), "EDDSA"), cannot_generate);
    Generation generation(started);
    require(rnp_op_generate_set_userid(started, address.str().c_str()), cannot_generate);
    const rnp::Key primary = finish(generation, {"certify", "sign"});

    require(rnp_op_generate_subkey_create(&started, keyring.get(), primary.get(), "ECDH"), cannot_generate);
    generation.reset(started);
    require(rnp_op_generate_set_curve(started, "Curve25519"), cannot_generate);
    finish(generation, {"encrypt"});
    return {rnp::export_key(primary, RNP_KEY_EXPORT_SECRET), rnp::export_key(primary)};
}

Result<std::string> text_apart(const std::function<std::string()>& work) {
    return rnp::apart([&] { return Fields{work()}; }).map([](Fields fields) { return std::move(fields.at(0)); });
}

}  // namespace

SubmissionKey::SubmissionKey(store::Store& store, const Domain& hostname)
    : address_(value_or_throw(Address::parse(fmt::format("{}@{}", submission_local_part, hostname.str())))) {
    const std::string note = "openpgp key of " + address_.str();
    std::optional<std::string> kept;
    store.read([&](const store::Transaction& transaction) { kept = transaction.notes.find(note); });
    if (!kept) {
        const std::string made = pack(value_or_throw(rnp::apart([&] { return generate(address_); })));
        store.write([&](store::Transaction& transaction) {
            // Another node may have been quicker.
            kept = transaction.notes.find(note).value_or(made);
            transaction.notes.put(note, *kept);
        });
    }
    const Fields halves = unpack(*kept);
    secret_ = halves.at(0);
    certificate_ = halves.at(1);
}

Result<std::string> SubmissionKey::decrypt(std::string_view message, std::size_t limit) const {
    return text_apart([&] {
        const rnp::Keyring keyring(secret_);
        const rnp::Input input = rnp::reading(message);
        rnp::Output output(limit);
        rnp_op_verify_t started = nullptr;
        require(rnp_op_verify_create(&started, keyring.get(), input.get(), output.get()), "librnp cannot start");
        const Owned<rnp_op_verify_st, rnp_op_verify_destroy> operation(started);
        require(rnp_op_verify_set_flags(started, RNP_VERIFY_IGNORE_SIGS_ON_DECRYPT), "librnp cannot start");
        bool is_protected = false;
        const bool is_decrypted = rnp_op_verify_execute(started) == 0 &&
                                  rnp_op_verify_get_protection_info(started, nullptr, nullptr, &is_protected) == 0;
        if (output.has_overflowed()) {
            throw Failure("it is larger than {} once it is unpacked", describe_size(limit));
        }
        // One answer for every fault, so that the answers tell nothing about the plain text.
        if (!is_decrypted || !is_protected) {
            throw Failure("it is damaged, or not encrypted to the key of {}", address_.str());
        }
        return output.take();
    });
}

Result<std::string> SubmissionKey::sign_detached(std::string_view text) const {
    return text_apart([&] {
        constexpr std::string_view complaint = "librnp cannot sign";
        const rnp::Keyring keyring(secret_);
        const rnp::Input input = rnp::reading(text);
        rnp::Output output;
        rnp_op_sign_t started = nullptr;
        require(rnp_op_sign_detached_create(&started, keyring.get(), input.get(), output.get()), complaint);
        const Owned<rnp_op_sign_st, rnp_op_sign_destroy> operation(started);
        require(rnp_op_sign_add_signature(started, keyring.primary_keys().at(0).get(), nullptr), complaint);
        require(rnp_op_sign_set_hash(started, "SHA256") | rnp_op_sign_set_armor(started, true), complaint);
        require(rnp_op_sign_execute(started), complaint);
        return output.take();
    });
}

Result<std::string> SubmissionKey::encrypt_to(std::string_view certificate, std::string_view text) {
    return text_apart([&] {
        constexpr std::string_view complaint = "it has no key for encryption that is neither expired nor revoked";
        const rnp::Keyring keyring(certificate);
        rnp_key_handle_t chosen = nullptr;
        require(rnp_key_get_default_key(keyring.primary_keys().at(0).get(), "encrypt", 0, &chosen), complaint);
        const rnp::Key recipient(chosen);
        const rnp::Input input = rnp::reading(text);
        rnp::Output output;
        rnp_op_encrypt_t started = nullptr;
        require(rnp_op_encrypt_create(&started, keyring.get(), input.get(), output.get()), complaint);
        const Owned<rnp_op_encrypt_st, rnp_op_encrypt_destroy> operation(started);
        require(rnp_op_encrypt_add_recipient(started, chosen) | rnp_op_encrypt_set_armor(started, true), complaint);
        require(rnp_op_encrypt_execute(started), complaint);
        return output.take();
    });
}

}  // namespace dka::openpgp
