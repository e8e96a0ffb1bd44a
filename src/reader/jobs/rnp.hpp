#pragma once

#include <memory>
#include <string>
#include <vector>

#include <rnp/rnp.h>

#include "dka/base/base/owned.hpp"
#include "dka/base/base/result.hpp"

// Thin owners of librnp's handles. Its calls throw, with words that are fit for a letter.
namespace dka::jobs::rnp {

using Key = Owned<rnp_key_handle_st, rnp_key_handle_destroy>;
using Input = Owned<rnp_input_st, rnp_input_destroy>;

void require(rnp_result_t result, std::string_view complaint);

// Calls a function whose last parameter receives its result.
template <class T, class Function, class... Args>
T get(Function function, Args... args) {
    T value{};
    require(function(args..., &value), "librnp cannot read it");
    return value;
}

// Takes over a text that librnp has allocated.
std::string text_from(char* allocated);

// The bytes must outlive it.
Input input_from(std::string_view bytes);

class Output {
public:
    explicit Output(std::size_t limit = SIZE_MAX);
    Output(const Output&) = delete;

    rnp_output_t get() const { return handle_.get(); }
    bool has_overflowed() const { return has_overflowed_; }
    std::string take();

private:
    std::string bytes_;
    std::size_t limit_;
    bool has_overflowed_ = false;
    Owned<rnp_output_st, rnp_output_destroy> handle_;
};

class Keyring {
public:
    Keyring();
    explicit Keyring(std::string_view keys);

    // Public or secret. What librnp cannot read is left out without a word.
    void add(std::string_view keys);

    rnp_ffi_t get() const { return handle_.get(); }
    std::vector<Key> primary_keys() const;

private:
    Owned<rnp_ffi_st, rnp_ffi_destroy> handle_;
};

// Binary, with its subkeys.
std::string export_key(const Key& key, std::uint32_t part = RNP_KEY_EXPORT_PUBLIC);

}  // namespace dka::jobs::rnp
