#include "opendkim.hpp"

#include "dka/base/bytes.hpp"
#include "dka/mail/headers.hpp"

namespace dka::mail::dkim {

Library open_library(unsigned flags) {
    Library library(dkim_init(nullptr, nullptr));
    if (!library || dkim_options(library.get(), DKIM_OP_SETOPT, DKIM_OPTS_FLAGS, &flags, sizeof flags) != DKIM_STAT_OK) {
        throw Failure("libopendkim cannot start");
    }
    return library;
}

bool feed(DKIM* job, std::string_view message) {
    const auto headers = Headers::take(message);
    if (!headers) {
        return false;
    }
    // The library's parameters lack const, but it copies what it changes.
    const auto bytes_of = [](std::string_view text) { return const_cast<unsigned char*>(byte_data(text)); };
    for (const Field& field : headers->fields()) {
        // A field that it refuses, such as another domain's broken signature, must not spoil the rest.
        dkim_header(job, bytes_of(field.raw), field.raw.size());
    }
    return dkim_eoh(job) == DKIM_STAT_OK &&
           (message.empty() || dkim_body(job, bytes_of(message), message.size()) == DKIM_STAT_OK);
}

}  // namespace dka::mail::dkim
