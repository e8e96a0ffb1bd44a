#include "dkim_verify.hpp"

#include <algorithm>
#include <cstring>
#include <map>

#include <openssl/err.h>
#include <openssl/evp.h>

#include "dka/base/bytes.hpp"
#include "dka/base/encoding.hpp"
#include "dka/base/keys.hpp"
#include "dka/base/text.hpp"
#include "dka/mail/dkim.hpp"
#include "dka/reader/answers.hpp"

// dkim.h uses C's name for bool, which clang's stdbool.h does not offer to standard C++.
#define _Bool bool
#include <dkim.h>

namespace dka::reader {
namespace {

using namespace mail;
using namespace mail::dkim;
using Library = Owned<DKIM_LIB, dkim_close>;
using Job = Owned<DKIM, dkim_free>;

constexpr std::string_view signature_field = "DKIM-Signature";
constexpr std::size_t most_signatures = 32;
constexpr std::size_t longest_signature = 8 * 1024;

// Records by DNS name, in the form that libopendkim reads.
using UsableKeys = std::map<std::string, std::string>;

bool is_signed_by(std::string_view signature, const Domain& author) {
    return Domain::parse(tag_of(signature, "d").value_or("")) == author;
}

// Real domains publish PKCS #1 keys, which other verifiers accept and libopendkim does not.
std::string as_subject_public_key_info(const std::string& base64) {
    const std::string der = base64_decode(base64).value_or("");
    // PKCS #1 goes on with an INTEGER where SubjectPublicKeyInfo has a SEQUENCE.
    const std::size_t second_tag = der.size() > 4 ? 2 + (der[1] & 3) : 0;
    if (second_tag == 0 || second_tag >= der.size() || der[second_tag] != 2) {
        return base64;
    }
    const unsigned char* bytes = byte_data(der);
    const crypto::Key key(d2i_PublicKey(EVP_PKEY_RSA, nullptr, &bytes, std::ssize(der)));
    return key ? base64_encode(crypto::public_key_der(key)) : base64;
}

std::optional<std::string> usable_record(const std::vector<std::string>& txt_records) {
    for (const std::string& record : txt_records) {
        const auto key = tag_of(record, "p");
        // RFC 6376 3.6.1: mail under a test key counts as unsigned.
        if (!key || contains(tag_of(record, "t").value_or(""), "y")) {
            continue;
        }
        // Notes are left out, as the library's buffer is small.
        std::string usable;
        for (const std::string_view name : {"v", "k", "h", "s", "t"}) {
            if (const auto value = tag_of(record, name)) {
                usable += fmt::format("{}={}; ", name, *value);
            }
        }
        return usable + "p=" + (tag_of(record, "k") == "ed25519" ? *key : as_subject_public_key_info(*key));
    }
    return std::nullopt;
}

std::string_view text_of(const unsigned char* text) {
    return text != nullptr ? reinterpret_cast<const char*>(text) : "";
}

DKIM_CBSTAT give_key(DKIM* job, DKIM_SIGINFO* signature, unsigned char* buffer, std::size_t size) {
    const auto& keys = *static_cast<const UsableKeys*>(dkim_get_user_context(job));
    const auto domain = Domain::parse(text_of(dkim_sig_getdomain(signature)));
    const auto name = domain ? key_name(text_of(dkim_sig_getselector(signature)), *domain) : std::nullopt;
    const auto found = keys.find(name.value_or(""));
    if (found == keys.end() || found->second.size() >= size) {
        return DKIM_CBSTAT_NOTFOUND;
    }
    std::memcpy(buffer, found->second.c_str(), found->second.size() + 1);
    return DKIM_CBSTAT_CONTINUE;
}

Library open_library(unsigned flags) {
    Library library(dkim_init(nullptr, nullptr));
    if (!library ||
        dkim_options(library.get(), DKIM_OP_SETOPT, DKIM_OPTS_FLAGS, &flags, sizeof flags) != DKIM_STAT_OK) {
        throw Failure("libopendkim cannot start");
    }
    return library;
}

// Hands over the whole message, whose lines end in CRLF. Whether it was taken says nothing about any signature.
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
    // It writes past the end of an array once h= has named every field and goes on. White space is taken out of h=, so
    // this field can never be named.
    constexpr std::string_view spare_field = "Never signed: spare";
    return dkim_header(job, bytes_of(spare_field), spare_field.size()) == DKIM_STAT_OK &&
           dkim_eoh(job) == DKIM_STAT_OK &&
           (message.empty() || dkim_body(job, bytes_of(message), message.size()) == DKIM_STAT_OK);
}

DKIM_LIB* verifying_library() {
    static const Library library = [] {
        Library opened = open_library(DKIM_LIBFLAGS_DELAYSIGPROC | DKIM_LIBFLAGS_BADSIGHANDLES);
        dkim_set_key_lookup(opened.get(), give_key);
        return opened;
    }();
    return library.get();
}

// RFC 6376 3.4.3 and 3.4.4
std::size_t canonical_size(std::string_view body, bool is_relaxed) {
    std::size_t size = 0;
    std::size_t size_without_blank_end = is_relaxed ? 0 : 2;
    while (!body.empty()) {
        const std::string_view line = take_line(body);
        std::size_t length = is_relaxed ? 0 : line.size();
        for (std::size_t index = 0; is_relaxed && index < line.size(); ++index) {
            length += is_space(line[index]) ? 0 : index > 0 && is_space(line[index - 1]) ? 2 : 1;
        }
        size += length + 2;
        size_without_blank_end = length > 0 ? size : size_without_blank_end;
    }
    return size_without_blank_end;
}

// No single status of the library can be trusted, and it passes rsa-sha1 (RFC 8301) and text appended after l=.
bool passes(DKIM_SIGINFO* signature, std::string_view body) {
    dkim_alg_t algorithm = DKIM_SIGN_UNKNOWN;
    dkim_canon_t body_canon = DKIM_CANON_UNKNOWN;
    if (!DKIM_SIG_CHECK(signature) || dkim_sig_geterror(signature) != DKIM_SIGERROR_OK ||
        dkim_sig_getsignalg(signature, &algorithm) != DKIM_STAT_OK || algorithm == DKIM_SIGN_RSASHA1 ||
        dkim_sig_getcanons(signature, nullptr, &body_canon) != DKIM_STAT_OK) {
        return false;
    }
    std::string length_tag = "l";
    const unsigned char* length = dkim_sig_gettagvalue(signature, false, byte_data(length_tag));
    return length == nullptr || parse_number(text_of(length)) == canonical_size(body, body_canon == DKIM_CANON_RELAXED);
}

// `keys` holds only the author's, so whatever passes is aligned.
bool has_passing_signature(std::string_view raw_message, UsableKeys& keys) {
    const std::string message = with_crlf(raw_message);
    std::string_view body = message;
    DKIM_STAT status = DKIM_STAT_OK;
    const Job job(dkim_verify(verifying_library(), byte_data(signature_field), nullptr, &status));
    if (!job || !Headers::take(body) || dkim_set_user_context(job.get(), &keys) != DKIM_STAT_OK ||
        !feed(job.get(), message)) {
        return false;
    }
    dkim_eom(job.get(), nullptr);
    ERR_clear_error();
    DKIM_SIGINFO** signatures = nullptr;
    int count = 0;
    return dkim_getsiglist(job.get(), &signatures, &count) == DKIM_STAT_OK &&
           std::any_of(signatures, signatures + count, [&](DKIM_SIGINFO* each) { return passes(each, body); });
}

}  // namespace

Result<reading::Signatures> signatures_in(const Headers& headers, const Domain& author) {
    std::vector<std::string> signatures;
    for (const Field& field : headers.fields()) {
        if (equals_nocase(field.name, signature_field)) {
            signatures.push_back(field.value());
        }
    }
    if (signatures.size() > most_signatures ||
        std::ranges::any_of(signatures, [](const std::string& each) { return each.size() > longest_signature; })) {
        return fail("The message has more than {} DKIM signatures, or one longer than {}", most_signatures,
                    describe_size(longest_signature));
    }
    reading::Signatures found{.has_any = !signatures.empty()};
    for (const std::string& signature : signatures) {
        if (!is_signed_by(signature, author)) {
            continue;
        }
        found.has_authors = true;
        std::string selector = to_lower(tag_of(signature, "s").value_or(""));
        if (key_name(selector, author) && found.selectors.size() < reading::most_dkim_keys &&
            !is_among(selector, found.selectors)) {
            found.selectors.push_back(std::move(selector));
        }
    }
    return found;
}

bool answer(const reading::VerifySignatures& request) {
    UsableKeys usable;
    for (const reading::DkimKey& key : request.keys) {
        if (auto record = usable_record(key.txt_records)) {
            usable.emplace(key.name, std::move(*record));
        }
    }
    return !usable.empty() && has_passing_signature(request.message, usable);
}

}  // namespace dka::reader
