#include <cstring>

#include <openssl/err.h>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/owned.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/message/headers.hpp"
#include "dka/reader/jobs/answers.hpp"
#include "dkim_signature.hpp"

// dkim.h uses C's name for bool, which clang's stdbool.h does not offer to standard C++.
#define _Bool bool
#include <dkim.h>

// libopendkim's opinion of a signature that our own verifier has passed. It splits the header, finds the author and
// hashes the mail by itself. The rules that it lacks, such as those on rsa-sha1, test keys and l=, are ours to apply.
namespace dka::jobs {
namespace {

using namespace message;
using Library = Owned<DKIM_LIB, dkim_close>;
using Message = Owned<DKIM, dkim_free>;

// The library writes past the end of an array once h= has named every field and goes on. White space is taken out of
// h=, so this field can never be named.
constexpr std::string_view spare_field = "Never signed: spare\r\n";

std::string_view text_of(const unsigned char* text) {
    return text != nullptr ? reinterpret_cast<const char*>(text) : "";
}

struct OfferedKey {
    std::string name;
    std::string record;
};

DKIM_CBSTAT give_key(DKIM* message, DKIM_SIGINFO* signature, unsigned char* buffer, std::size_t size) {
    const auto& key = *static_cast<const OfferedKey*>(dkim_get_user_context(message));
    const auto domain = Domain::parse(text_of(dkim_sig_getdomain(signature)));
    if (!domain || dkim::key_name(text_of(dkim_sig_getselector(signature)), *domain) != key.name ||
        key.record.size() >= size) {
        return DKIM_CBSTAT_NOTFOUND;
    }
    std::memcpy(buffer, key.record.c_str(), key.record.size() + 1);
    return DKIM_CBSTAT_CONTINUE;
}

Library open_library() {
    Library library(dkim_init(nullptr, nullptr));
    // Without the second flag, any field that the library dislikes would spoil the whole mail.
    unsigned flags = DKIM_LIBFLAGS_DELAYSIGPROC | DKIM_LIBFLAGS_BADSIGHANDLES;
    if (!library ||
        dkim_options(library.get(), DKIM_OP_SETOPT, DKIM_OPTS_FLAGS, &flags, sizeof flags) != DKIM_STAT_OK ||
        dkim_set_key_lookup(library.get(), give_key) != DKIM_STAT_OK) {
        throw Failure("libopendkim cannot start");
    }
    return library;
}

// The library carries one signature's l= over to those that follow it, so it is not shown the others.
std::string without_other_signatures(std::string_view message, const Headers& headers, const Field& kept) {
    std::string text;
    std::string_view rest = message;
    for (const Field& field : headers.fields()) {
        if (&field != &kept && equals_nocase(field.name, signature_field)) {
            text.append(rest.begin(), field.raw.begin());
            rest = {field.raw.end(), message.end()};
            take_line(rest);
        }
    }
    return text.append(rest);
}

// No single status can be trusted: the PASSED flag is set on a changed body, and dkim_eom can fail beside a good
// signature.
bool is_passed(DKIM* message, std::string_view signature_value) {
    DKIM_SIGINFO** signatures = nullptr;
    int count = 0;
    std::string tag = "b";
    return dkim_getsiglist(message, &signatures, &count) == DKIM_STAT_OK &&
           std::any_of(signatures, signatures + count, [&](DKIM_SIGINFO* each) {
               return DKIM_SIG_CHECK(each) && dkim_sig_geterror(each) == DKIM_SIGERROR_OK &&
                      base64_decode(text_of(dkim_sig_gettagvalue(each, false, byte_data(tag)))) == signature_value;
           });
}

bool passes(std::string& text, const DkimSignature& signature, const OfferedKey& key, const Address& author) {
    static const Library library = open_library();
    DKIM_STAT status = DKIM_STAT_OK;
    const Message message(dkim_verify(library.get(), byte_data(signature_field), nullptr, &status));
    if (!message || dkim_set_user_context(message.get(), const_cast<OfferedKey*>(&key)) != DKIM_STAT_OK) {
        throw Failure("libopendkim takes no mail");
    }
    if (dkim_chunk(message.get(), byte_data(text), text.size()) != DKIM_STAT_OK ||
        dkim_chunk(message.get(), nullptr, 0) != DKIM_STAT_OK) {
        return false;
    }
    dkim_eom(message.get(), nullptr);
    ERR_clear_error();
    const std::string from =
        fmt::format("{}@{}", text_of(dkim_getuser(message.get())), text_of(dkim_getdomain(message.get())));
    return Address::parse(from) == author && is_passed(message.get(), signature.value);
}

bool confirms(const requests::ConfirmSignatures& request, const Headers& headers, const Field& field) {
    const auto signature = DkimSignature::parse(field.raw, SystemClock().now());
    if (!signature) {
        return false;
    }
    // RFC 8616 allows UTF-8 in tags, which the library cannot read. They are signed, so nobody else can put it there.
    if (!is_ascii(field.raw)) {
        return true;
    }
    const bool signs_others = is_among(to_lower(signature_field), signature->signed_fields);
    std::string text = dkim::network_form(signs_others ? std::string(request.message)
                                                       : without_other_signatures(request.message, headers, field));
    text.insert(0, spare_field);
    return std::ranges::any_of(key_records_at(signature->key_name, request.keys), [&](const std::string& record) {
        // The library refuses PKCS #1, which real domains publish, and has little room for a record.
        const auto key = DkimPublicKey::parse(record, signature->key_type);
        return key && passes(text, *signature, {signature->key_name, key->plain_record()}, request.author);
    });
}

}  // namespace

bool answer(const requests::ConfirmSignatures& request) {
    std::string_view body = request.message;
    const Headers headers = Headers::take(body).value_or(Headers());
    const std::span<const Field> fields = headers.fields();
    return std::ranges::any_of(request.fields, [&](std::size_t place) {
        return place < fields.size() && equals_nocase(fields[place].name, signature_field) &&
               confirms(request, headers, fields[place]);
    });
}

}  // namespace dka::jobs
