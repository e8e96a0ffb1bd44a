#include "rnp.hpp"

#include <rnp/rnp_err.h>

#include "dka/base/base/bytes.hpp"

namespace dka::jobs::rnp {

void require(rnp_result_t result, std::string_view complaint) {
    if (result != RNP_SUCCESS) {
        throw Failure("{}", complaint);
    }
}

std::string text_from(char* allocated) {
    const Owned<char, rnp_buffer_destroy> owner(allocated);
    return allocated != nullptr ? allocated : "";
}

Input input_from(std::string_view bytes) {
    rnp_input_t input = nullptr;
    require(rnp_input_from_memory(&input, byte_data(bytes), bytes.size(), false), "it is empty");
    return Input(input);
}

Output::Output(std::size_t limit) : limit_(limit) {
    const auto write = [](void* context, const void* bytes, std::size_t size) {
        auto& self = *static_cast<Output*>(context);
        self.has_overflowed_ = self.has_overflowed_ || size > self.limit_ - self.bytes_.size();
        self.bytes_.append(as_text(bytes, self.has_overflowed_ ? 0 : size));
        return !self.has_overflowed_;
    };
    rnp_output_t output = nullptr;
    require(rnp_output_to_callback(&output, write, nullptr, this), "librnp cannot start");
    handle_.reset(output);
}

std::string Output::take() {
    require(rnp_output_finish(get()), "it is too large");
    return std::move(bytes_);
}

Keyring::Keyring() {
    rnp_ffi_t keyring = nullptr;
    require(rnp_ffi_create(&keyring, "GPG", "GPG"), "librnp cannot start");
    handle_.reset(keyring);
    // Whether SHA-1 is still good enough is for each client to say. Here it only matters who made a signature.
    require(rnp_remove_security_rule(keyring, RNP_FEATURE_HASH_ALG, "SHA1", 0, RNP_SECURITY_REMOVE_ALL, 0, nullptr),
            "librnp cannot start");
}

Keyring::Keyring(std::string_view keys) : Keyring() {
    add(keys);
}

void Keyring::add(std::string_view keys) {
    // Without the permissive flag, one packet of an unknown kind would spoil the whole certificate.
    constexpr std::uint32_t flags = RNP_LOAD_SAVE_PUBLIC_KEYS | RNP_LOAD_SAVE_SECRET_KEYS | RNP_LOAD_SAVE_PERMISSIVE;
    rnp_import_keys(get(), input_from(keys).get(), flags, nullptr);
}

std::vector<Key> Keyring::primary_keys() const {
    rnp_identifier_iterator_t started = nullptr;
    require(rnp_identifier_iterator_create(get(), &started, "fingerprint"), "librnp cannot start");
    const Owned<rnp_identifier_iterator_st, rnp_identifier_iterator_destroy> iterator(started);
    std::vector<Key> keys;
    while (const char* fingerprint = rnp::get<const char*>(rnp_identifier_iterator_next, started)) {
        Key key(rnp::get<rnp_key_handle_t>(rnp_locate_key, get(), "fingerprint", fingerprint));
        if (key && rnp::get<bool>(rnp_key_is_primary, key.get())) {
            keys.push_back(std::move(key));
        }
    }
    return keys;
}

std::string export_key(const Key& key, std::uint32_t part) {
    Output output;
    require(rnp_key_export(key.get(), output.get(), part | RNP_KEY_EXPORT_SUBKEYS), "librnp cannot write it");
    return output.take();
}

}  // namespace dka::jobs::rnp
