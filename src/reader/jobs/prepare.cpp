#include <ctime>

#include <glib.h>

#include "dka/base/base/clock.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/reader/jobs/answers.hpp"
#include "dka/reader/mime/charsets.hpp"

namespace dka::jobs {
namespace {

using namespace requests;

constexpr std::string_view rsa_record =
    "p=MIGfMA0GCSqGSIb3DQEBAQUAA4GNADCBiQKBgQDQ8BikgBbk3ZDeCXG57YGpqinhyw4vboSLYj1o9MC+E2S3WoRkYWcZN/neBpBZYiPlvmpn"
    "i5+CXpYwDevOwz3BUZGyr6pgUVfPTabdCB2m8fY1ceurRgvEMPnt6ujsskM3egrOmg6yfcTwix31/zVV9VtFqPcgc1QqCBEmsbtymQIDAQAB";
constexpr std::string_view ed25519_record = "k=ed25519; p=mHKWDqrYy5ZifLpHvjOAS/rCEW3vcEby0qcJ7ITKbLQ=";

constexpr std::string_view sample_parts =
    "From: zoe@example.com\r\nSubject: =?iso-8859-1?q?=EB?=\r\nContent-Type: multipart/mixed; boundary=b\r\n\r\n"
    "--b\r\nContent-Type: text/html\r\n\r\n<p>&euml;</p>\r\n"
    "--b\r\nContent-Disposition: attachment; filename=a\r\nContent-Transfer-Encoding: base64\r\n\r\nQQ==\r\n--b--\r\n";

void prepare_glib() {
    // Its own handler would look at the terminal and the time zone.
    g_log_set_default_handler([](const gchar*, GLogLevelFlags, const gchar*, gpointer) {}, nullptr);
    ::tzset();
    format_iso8601(Time());
}

// Its signatures are zeros of the right length, which takes the verifier through all of its steps.
std::string sample_mail() {
    const std::string body = R"({"token": "a", "public_key": "QUFB"})"
                             "\r\n";
    const auto signature = [&](std::string_view algorithm, std::size_t size) {
        return fmt::format("DKIM-Signature: v=1; a={0}-sha256; d=example.com; s={0}; h=from; bh={1}; b={2}\r\n",
                           algorithm, base64_encode(crypto::sha256(body)), base64_encode(std::string(size, '\0')));
    };
    return signature("rsa", 128) + signature("ed25519", 64) + "From: Zoë <zoe@bücher.example>\r\n\r\n" + body;
}

}  // namespace

void prepare_for_mail() {
    prepare_glib();
    mime::load_charsets();
    const std::string mail = sample_mail();
    static_cast<void>(answer(ReadMail{mail, "", PayloadRules()}));
    static_cast<void>(answer(ReadMail{std::string(sample_parts), "", PayloadRules()}));
    const Address author = value_or_throw(Address::parse("zoe@example.com"));
    const std::vector<DkimKey> keys{{"rsa._domainkey.example.com", {std::string(rsa_record)}},
                                    {"ed25519._domainkey.example.com", {std::string(ed25519_record)}}};
    answer(VerifySignatures{mail, author.domain(), keys});
    answer(ConfirmSignatures{mail, author, keys, {0, 1}});
}

void prepare_for_openpgp() {
    prepare_glib();
    const Address address = value_or_throw(Address::parse("sample@example.com"));
    const KeyPair key = answer(MakeKey{address});
    static_cast<void>(answer(ReadCertificate{key.certificate, address}));
    static_cast<void>(answer(Decrypt{key.secret_key, value_or_throw(answer(Encrypt{key.certificate, "a"})), 1}));
}

}  // namespace dka::jobs
