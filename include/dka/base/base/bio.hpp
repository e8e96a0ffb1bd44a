#pragma once

#include <string>
#include <string_view>

#include <openssl/bio.h>

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/owned.hpp"
#include "dka/base/base/result.hpp"

// Strings in and out of OpenSSL's streams.
namespace dka::crypto {

using Bio = Owned<BIO, BIO_free>;

inline Bio reading(std::string_view bytes) {
    return Bio(BIO_new_mem_buf(bytes.empty() ? "" : bytes.data(), static_cast<int>(bytes.size())));
}

// What `write` puts into the stream that it is given. It returns 1 for success, as OpenSSL's writers do.
template <class Write>
std::string written_by(Write write) {
    const Bio stream(BIO_new(BIO_s_mem()));
    if (!stream || write(stream.get()) != 1) {
        throw Failure("OpenSSL cannot encode: {}", take_error());
    }
    char* bytes = nullptr;
    const auto size = static_cast<std::size_t>(BIO_get_mem_data(stream.get(), &bytes));
    return {bytes, size};
}

}  // namespace dka::crypto
