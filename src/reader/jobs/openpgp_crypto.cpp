#include "dka/reader/jobs/answers.hpp"
#include "rnp.hpp"

// What the submission key of the Web Key Directory does.
namespace dka::jobs {
namespace {

using namespace requests;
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

}  // namespace

KeyPair answer(const MakeKey& request) {
    const rnp::Keyring keyring;
    rnp_op_generate_t started = nullptr;
    require(rnp_op_generate_create(&started, keyring.get(), "EDDSA"), cannot_generate);
    Generation generation(started);
    require(rnp_op_generate_set_userid(started, request.address.str().c_str()), cannot_generate);
    const rnp::Key primary = finish(generation, {"certify", "sign"});

    require(rnp_op_generate_subkey_create(&started, keyring.get(), primary.get(), "ECDH"), cannot_generate);
    generation.reset(started);
    require(rnp_op_generate_set_curve(started, "Curve25519"), cannot_generate);
    finish(generation, {"encrypt"});
    return {rnp::export_key(primary, RNP_KEY_EXPORT_SECRET), rnp::export_key(primary)};
}

Decrypt::Answer answer(const Decrypt& request) {
    if (request.message.empty()) {
        return tl::unexpected(DecryptionFault::empty);
    }
    const rnp::Keyring keyring(request.secret_key);
    const rnp::Input input = rnp::input_from(request.message);
    rnp::Output output(request.size_limit);
    rnp_op_verify_t started = nullptr;
    require(rnp_op_verify_create(&started, keyring.get(), input.get(), output.get()), "librnp cannot start");
    const Owned<rnp_op_verify_st, rnp_op_verify_destroy> operation(started);
    require(rnp_op_verify_set_flags(started, RNP_VERIFY_IGNORE_SIGS_ON_DECRYPT), "librnp cannot start");
    bool is_protected = false;
    const bool is_decrypted = rnp_op_verify_execute(started) == 0 &&
                              rnp_op_verify_get_protection_info(started, nullptr, nullptr, &is_protected) == 0 &&
                              rnp_output_finish(output.get()) == 0;
    if (output.has_overflowed()) {
        return tl::unexpected(DecryptionFault::too_large);
    }
    if (!is_decrypted || !is_protected) {
        return tl::unexpected(DecryptionFault::undecryptable);
    }
    return output.take();
}

std::string answer(const Sign& request) {
    constexpr std::string_view complaint = "librnp cannot sign";
    const rnp::Keyring keyring(request.secret_key);
    const rnp::Input input = rnp::input_from(request.text);
    rnp::Output output;
    rnp_op_sign_t started = nullptr;
    require(rnp_op_sign_detached_create(&started, keyring.get(), input.get(), output.get()), complaint);
    const Owned<rnp_op_sign_st, rnp_op_sign_destroy> operation(started);
    require(rnp_op_sign_add_signature(started, keyring.primary_keys().at(0).get(), nullptr), complaint);
    require(rnp_op_sign_set_hash(started, "SHA256") | rnp_op_sign_set_armor(started, true), complaint);
    require(rnp_op_sign_execute(started), complaint);
    return output.take();
}

Result<std::string> answer(const Encrypt& request) try {
    constexpr std::string_view complaint = translatable(
        "it has no key for encryption that is neither expired nor revoked, or only of the new kinds of RFC 9580, which "
        "can be enrolled through register@ but not in this way");
    const rnp::Keyring keyring(request.certificate);
    const std::vector<rnp::Key> keys = keyring.primary_keys();
    rnp_key_handle_t chosen = nullptr;
    require(rnp_key_get_default_key(keys.empty() ? nullptr : keys.front().get(), "encrypt", 0, &chosen), complaint);
    const rnp::Key recipient(chosen);
    const rnp::Input input = rnp::input_from(request.text);
    rnp::Output output;
    rnp_op_encrypt_t started = nullptr;
    require(rnp_op_encrypt_create(&started, keyring.get(), input.get(), output.get()), complaint);
    const Owned<rnp_op_encrypt_st, rnp_op_encrypt_destroy> operation(started);
    require(rnp_op_encrypt_add_recipient(started, chosen) | rnp_op_encrypt_set_armor(started, true), complaint);
    require(rnp_op_encrypt_execute(started), complaint);
    return output.take();
} catch (const Failure& fault) {
    return fail("{}", fault.what());
}

}  // namespace dka::jobs
