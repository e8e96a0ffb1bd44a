#include <array>

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/keys.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/formats/keyfile/holders.hpp"
#include "dka/formats/keyfile/list.hpp"
#include "dka/formats/keyfile/packets.hpp"
#include "dka/formats/keyfile/private_key.hpp"
#include "dka/formats/keyfile/tidy.hpp"
#include "reading.hpp"

// The fuzzer cannot see inside these libraries, so chance would never get it past their first checks. Here the input
// only chooses among pieces that they act on.
namespace dka::fuzz {
namespace {

using namespace requests;

class Choices {
public:
    explicit Choices(std::string_view input) : rest_(input) {}

    bool has_more() const { return !rest_.empty(); }
    std::string_view bytes(std::size_t count) {
        return std::exchange(rest_, rest_.substr(std::min(count, rest_.size()))).substr(0, count);
    }
    std::size_t below(std::size_t bound) { return from_big_endian(bytes(bound > 256 ? 2 : 1)) % bound; }

    // One of these, or now and then bytes of the input's own, or one of these many times over.
    std::string piece(std::initializer_list<std::string_view> pieces) {
        const std::size_t choice = below(256);
        if (choice >= 244) {
            return std::string(bytes(below(64)));
        }
        std::string text;
        for (std::size_t count = choice >= 238 ? below(2200) : 1; count > 0; --count) {
            text += std::data(pieces)[choice % pieces.size()];
        }
        return text;
    }

    std::string pieces(std::size_t most, std::initializer_list<std::string_view> among, std::string_view between = "") {
        std::string text;
        for (std::size_t count = below(most + 1); count > 0; --count) {
            text.append(piece(among)).append(count > 1 ? between : "");
        }
        return text;
    }

private:
    std::string_view rest_;
};

std::string signature_field(Choices& choose) {
    static const std::string for_rsa = base64_encode(std::string(256, 1));
    static const std::string for_ed25519 = base64_encode(std::string(64, 1));
    std::string field = "DKIM-Signature: v=1; d=example.com; s=s; a=";
    field += choose.piece({"rsa-sha256", "ed25519-sha256", "rsa-sha1"}) + "; c=";
    field += choose.piece({"relaxed/relaxed", "simple/simple", "relaxed", "simple/relaxed"}) + "; h=from:";
    field += choose.pieces(12, {"dkim-signature", "to", "cc", "x", "from", "", " X\r\n "}, ":") + "; bh=";
    field += choose.piece({"47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU=", "QUFB", ""}) + "; ";
    field += choose.pieces(4,
                           {"l=0", "l=3", "l=99999999999999999999", "t=1", "x=2", "x=99999999999", "i=@example.com",
                            "i=a=3D@sub.example.com", "q=dns/txt", "q=a/b:dns", "z=From:a=20|To:b", "d=example.org"},
                           "; ");
    return field + "; b=" + choose.piece({for_rsa, for_ed25519, "QUFB", "", "="}) + "\r\n";
}

std::string key_record(Choices& choose) {
    static const std::string rsa = "p=" + base64_encode(crypto::public_key_der(crypto::generate_rsa_key()));
    static const std::string ed25519 = "k=ed25519; p=" + base64_encode(std::string(32, 1));
    const std::string tags =
        choose.pieces(3, {"v=DKIM1; ", "h=sha1:sha256; ", "s=email:*; ", "t=s; ", "k=rsa; ", "h=:; "});
    return tags + choose.piece({rsa, ed25519, "p=", "p=QUFB", "k=ed25519; p=QUFB", "p=MAYCAQMCAQM="});
}

const KeyPair& key_pair() {
    static const KeyPair pair = ask(MakeKey{*Address::parse("alice@example.com")});
    return pair;
}

// Each is the first byte of a header of the new format, and the body.
std::vector<std::string> packets_in(std::string_view bytes) {
    std::vector<std::string> packets;
    while (const auto packet = keyfile::pgp::Packet::take(bytes)) {
        packets.push_back(packet->framed().substr(0, 1).append(packet->body));
    }
    return packets;
}

std::string without_armour(std::string_view armour) {
    armour.remove_prefix(armour.find("\r\n\r\n"));
    return base64_decode(without_spaces(armour.substr(0, armour.find("\n=")))).value();
}

// Real packets in any order and number, with some bytes changed and their lengths put right.
std::string shuffled_packets(Choices& choose) {
    static const std::vector<std::string> real =
        packets_in(key_pair().certificate + key_pair().secret_key +
                   without_armour(ask(Encrypt{key_pair().certificate, "Hello"}).value()));
    std::string data;
    for (std::size_t count = 0, next = choose.below(real.size()); count < 40 && choose.has_more(); ++count, ++next) {
        const std::size_t change = choose.below(16);
        next = change == 1 ? choose.below(real.size()) : next % real.size();
        std::string packet = real.at(next);
        if (change >= 2 && change < 6) {
            const std::size_t at = choose.below(packet.size());
            const std::size_t dropped = choose.below(change == 2 ? 200 : 3);
            packet.replace(at, dropped, choose.bytes(change == 3 ? choose.below(200) : std::min(dropped, 2UL)));
        }
        if (!packet.empty()) {
            data += packet.substr(0, 1) + '\xFF' + big_endian(packet.size() - 1, 4) + packet.substr(1);
        }
    }
    return data;
}

}  // namespace

void dkim_signatures(std::string_view input) {
    Choices choose(input);
    std::string message;
    for (std::size_t count = choose.below(3) + 1; count > 0; --count) {
        message += signature_field(choose);
    }
    message += "From: " + choose.piece({"alice@example.com", "\"a\" (b) <alice@example.com>", "a:b@c;", "("}) + "\r\n";
    message += choose.pieces(8, {"To: a\r\n", "X: a\r\n \t b \r\n", "x :\r\n", "Cc:a\n", "Sender: <\r\n"}) + "\r\n";
    message += choose.pieces(6, {"a", " ", "\t", "\r\n", "\r", "\n"});
    const auto mail = ask(ReadMail{message, "", PayloadRules()});
    if (mail && mail->signatures) {
        static const Address alice = *Address::parse("alice@example.com");
        const std::vector<DkimKey> keys{{"s._domainkey.example.com", {key_record(choose)}}};
        require(ask(VerifySignatures{message, alice.domain(), keys}).signatures.empty());
        // A signature that is not ASCII is left to our own verifier.
        require(!ask(ConfirmSignatures{message, alice, keys, {0, 1, 2}}) || !is_ascii(message));
    }
}

void gmime_inputs(std::string_view input) {
    Choices choose(input);
    std::string message = "From: ";
    message += choose.pieces(16, {"alice",
                                  "@",
                                  "example.com",
                                  "<",
                                  ">",
                                  "\"",
                                  "\\",
                                  "(",
                                  ")",
                                  "g:",
                                  ";",
                                  ",",
                                  ".",
                                  " ",
                                  "\r\n ",
                                  "[",
                                  "]",
                                  "=?utf-8?q?a?=",
                                  "xn--bcher-kva",
                                  "ü",
                                  "\xFF",
                                  "@a,@b:"});
    message += "\r\nContent-Type: text/plain; charset=";
    message += choose.piece({"utf-8", "iso-2022-jp", "utf-7", "gbk", "big5", "euc-jp", "euc-kr", "shift_jis", "cp1255",
                             "cp1258", "latin1"});
    message += "\r\nContent-Transfer-Encoding: " + choose.piece({"base64", "quoted-printable", "8bit"}) + "\r\n\r\n";
    message += choose.pieces(40, {"=", "==", "=\r\n", "=\n", "=4", "=41", "Q", "QUFB", " ", "\r\n", "\x1B$B", "\x1B(B",
                                  "+", "-", "\x81", "\xA4\xA2", "0"});
    if (choose.piece({"alone", "in parts"}) == "in parts") {
        message = "From: a@example.com\r\nContent-Type: multipart/mixed; boundary=b\r\n\r\n--b\r\n" +
                  choose.pieces(40, {"\r\n",
                                     "\r\n--b\r\n",
                                     "\r\n--b--",
                                     "--c\r\n",
                                     "Content-Type: ",
                                     "Content-Disposition: ",
                                     "message/rfc822",
                                     "text/html",
                                     "multipart/digest",
                                     "; boundary=c",
                                     "; name",
                                     "*0",
                                     "*=",
                                     "=",
                                     "koi8-r''",
                                     "ibm930''",
                                     "%FF",
                                     "=?ibm930?b?QQ==?=",
                                     "\"",
                                     "(",
                                     "<p>",
                                     "</pre>",
                                     "<!--",
                                     "&#x",
                                     "<meta charset=ibm930>",
                                     "<script>"}) +
                  message;
    }
    const auto mail = ask(ReadMail{message, "", PayloadRules()});
    require(!mail || !mail->author || Address::parse(mail->author->str()) == mail->author);
    ask(ReadUpdate{message});
}

void key_files(std::string_view input) {
    const KeyFile file = ask(ReadKeyFiles{{{base64_encode(input)}}}).front();
    const std::string tidy = keyfile::tidied(std::string(input));
    // A certificate in DER loses what follows it.
    require(input.starts_with(tidy) || is_utf8(tidy));
    keyfile::holders_of(input);
    ask(AssessKeyFiles{{{base64_encode(input)}}});
    require(file.hazard == keyfile::hazard_in(input));
    ask(TidyKeyFiles{{input}});

    // The second half is added to the first, and then each key goes again.
    const std::string list = base64_encode(input.substr(0, input.size() / 2));
    const std::string addition = base64_encode(input.substr(input.size() / 2));
    const auto both = ask(EditKeyList{list, addition});
    for (const keyfile::KnownKey& key : (both ? both->after : file.identity).shortened().keys) {
        const std::string whole = both ? both->public_key : base64_encode(input);
        require(!is_among(key, ask(EditKeyList{whole, "", {keyfile::fingerprint_of(key)}}).value().after.keys));
    }
}

void openpgp_data(std::string_view input) {
    Choices choose(input);
    const std::size_t form = choose.below(4);
    std::string data = form == 0 ? std::string(choose.bytes(input.size())) : shuffled_packets(choose);
    if (form == 1) {
        data = "-----BEGIN PGP PUBLIC KEY BLOCK-----\n\n" + base64_encode(data) +
               "\n=AAAA\n-----END PGP PUBLIC KEY BLOCK-----\n";
    }
    static const Address alice = *Address::parse("alice@example.com");
    const auto keyring = ask(SplitKeyring{data});
    if (const auto certificate = ask(ReadCertificate{data, alice})) {
        require(keyring && keyring->entries.size() >= certificate->keys.size());
        // What is served is itself a certificate of the same keys, and holds no secret.
        require(ask(ReadCertificate{certificate->whole(), alice}).value().whole() == certificate->whole());
        static_cast<void>(ask(Encrypt{certificate->whole(), "Hello"}));
    }
    const auto plain = ask(Decrypt{key_pair().secret_key, data, 1024});
    require(!plain || *plain == "Hello");
}

}  // namespace dka::fuzz
