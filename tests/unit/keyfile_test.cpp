#include <random>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/keys.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/formats/keyfile/certificates.hpp"
#include "dka/formats/keyfile/identity.hpp"
#include "dka/formats/keyfile/keyring.hpp"
#include "dka/formats/keyfile/private_key.hpp"
#include "reader/jobs/verifying.hpp"
#include "support.hpp"

namespace dka::keyfile {
namespace {

TEST(PrivateKey, IsKnownAsPemAndAsDer) {
    const auto key = crypto::generate_p256_key();
    const std::string pem = crypto::private_key_pem(key);
    const auto body = pem.substr(pem.find('\n'), pem.find("-----END") - pem.find('\n'));
    EXPECT_TRUE(is_private_key(pem));
    EXPECT_TRUE(is_private_key(base64_decode(without_spaces(body)).value()));
    EXPECT_FALSE(is_private_key(crypto::public_key_der(key)));
}

TEST(PrivateKey, IsKnownAsOpenPgpPacketsAndAsJwk) {
    // Version 4, a time, RSA, and the start of a modulus of 2047 bits.
    const std::string body = "\x04time\x01\x07\xFF\x7F" + std::string(91, 'x');
    EXPECT_FALSE(is_private_key("\x94\x32\x04" + std::string(49, 'x')));
    EXPECT_FALSE(is_private_key("\x94\x64" + std::string(100, 'x')));
    EXPECT_FALSE(is_private_key("\x98\x64" + body));
    EXPECT_TRUE(is_private_key("\x94\x64" + body));
    EXPECT_TRUE(is_private_key("\xC6\x64" + body + "\xC7\x64" + body));
    EXPECT_TRUE(is_private_key(R"({"kty": "OKP", "x": "a", "d": "b"})"));
    EXPECT_FALSE(is_private_key(R"({"kty": "OKP", "x": "a"})"));
}

TEST(PrivateKey, ASecretKeyPacketIsOneWhateverItsAlgorithm) {
    for (int algorithm = 0; algorithm < 256; ++algorithm) {
        const std::string key = "\x04time" + std::string(1, static_cast<char>(algorithm)) + std::string(100, 'x');
        const std::string user_id = pgp::Packet{pgp::Tag::user_id, "a@example.com"}.framed();
        // Under a password; in clear, with its checksum; and in any form, with a user ID.
        for (const auto& [secret, rest] : {std::pair<std::string, std::string>{"\xFE\x09\x03 and so on", ""},
                                           {std::string("\0AB\0\x83", 5), ""},
                                           {"", user_id}}) {
            const std::string body = key + secret;
            EXPECT_TRUE(is_private_key(pgp::Packet{pgp::Tag::secret_key, body}.framed().append(rest))) << algorithm;
            EXPECT_FALSE(is_private_key(pgp::Packet{pgp::Tag::public_key, body}.framed().append(rest))) << algorithm;
        }
    }
}

TEST(PrivateKey, IsNotSeenInRandomBytesThatStartLikeASecretKeyPacket) {
    std::mt19937 random(1);
    for (int round = 0; round < 20000; ++round) {
        std::string bytes(570, '\0');
        std::ranges::generate(bytes, [&] { return static_cast<char>(random()); });
        bytes.replace(0, 3, {'\x94', static_cast<char>(70 + round % 180), static_cast<char>(2 + round % 5)});
        ASSERT_FALSE(is_private_key(bytes)) << hex_encode(bytes);
    }
}

// One random file of this size in four million starts so.
TEST(PrivateKey, IsSeldomSeenInRandomBytesThatFillASecretKeyPacket) {
    std::mt19937 random(1);
    int mistakes = 0;
    for (int round = 0; round < 10000; ++round) {
        std::string bytes(84, '\0');
        std::ranges::generate(bytes, [&] { return static_cast<char>(random()); });
        mistakes += is_private_key(bytes.replace(0, 3, "\xC7\x52\x04")) ? 1 : 0;
    }
    EXPECT_LT(mistakes, 50);
}

TEST(PrivateKey, IsNotSeenInRandomBytes) {
    std::mt19937 random(1);
    // The bare keys of elliptic curves, of RSA, and of ML-KEM.
    constexpr std::array<std::size_t, 8> sizes{32, 65, 32, 65, 57, 133, 256, 1184};
    for (std::size_t round = 0; round < 40000; ++round) {
        std::string bytes(sizes.at(round % sizes.size()), '\0');
        std::ranges::generate(bytes, [&] { return static_cast<char>(random()); });
        ASSERT_FALSE(is_private_key(bytes)) << hex_encode(bytes);
        ASSERT_TRUE(identify(bytes).keys.empty()) << hex_encode(bytes);
    }
}

TEST(Packets, EachFormOfALengthIsWrittenAndRead) {
    for (const std::size_t size : {0, 191, 192, 8383, 8384, 70000}) {
        const std::string body(size, 'a');
        const std::string framed = pgp::Packet{pgp::Tag::user_id, body}.framed();
        std::string_view cut_short = std::string_view(framed).substr(0, framed.size() - 1);
        std::string_view rest = framed;
        EXPECT_EQ(pgp::Packet::take(rest).value().body, body);
        EXPECT_TRUE(rest.empty());
        EXPECT_FALSE(pgp::Packet::take(cut_short));
    }
}

// RFC 9580 A.3
constexpr std::string_view sample_certificate = R"(-----BEGIN PGP PUBLIC KEY BLOCK-----

xioGY4d/4xsAAAAg+U2nu0jWCmHlZ3BqZYfQMxmZu52JGggkLq2EVD34laPCsQYf
GwoAAABCBYJjh3/jAwsJBwUVCg4IDAIWAAKbAwIeCSIhBssYbE8GCaaX5NUt+mxy
KwwfHifBilZwj2Ul7Ce62azJBScJAgcCAAAAAK0oIBA+LX0ifsDm185Ecds2v8lw
gyU2kCcUmKfvBXbAf6rhRYWzuQOwEn7E/aLwIwRaLsdry0+VcallHhSu4RN6HWaE
QsiPlR4zxP/TP7mhfVEe7XWPxtnMUMtf15OyA51YBM4qBmOHf+MZAAAAIIaTJINn
+eUBXbki+PSAld2nhJh/LVmFsS+60WyvXkQ1wpsGGBsKAAAALAWCY4d/4wKbDCIh
BssYbE8GCaaX5NUt+mxyKwwfHifBilZwj2Ul7Ce62azJAAAAAAQBIKbpGG2dWTX8
j+VjFM21J0hqWlEg+bdiojWnKfA5AQpWUWtnNwDEM0g12vYxoWM8Y81W+bHBw805
I8kWVkXU6vFOi+HWvv/ira7ofJu16NnoUkhclkUrk0mXubZvyl4GBg==
-----END PGP PUBLIC KEY BLOCK-----
)";

TEST(Certificates, TheSampleOfRfc9580HasItsFingerprintsAndItsSignaturesVerify) {
    const KnownKey expected{"OpenPGP version 6", "CB186C4F0609A697E4D52DFA6C722B0C1F1E27C18A56708F6525EC27BAD9ACC9"};
    EXPECT_EQ(identify(sample_certificate).keys, std::vector{expected});

    std::string packets = pgp::packets_of(sample_certificate).value();
    const pgp::Certificate certificate = pgp::certificates_in(packets).value().at(0);
    const pgp::Component& subkey = certificate.components.at(0);
    EXPECT_EQ(pgp::printed(pgp::Key::parse(subkey.packet).value().fingerprint),
              "12C83F1E706F6308FE151A417743A1F033790E93E9978488D1DB378DA9930885");
    const pgp::Signature& binding = subkey.signatures.at(0);
    EXPECT_TRUE(binding.may_be_by(certificate.key.fingerprint));
    EXPECT_TRUE(crypto::verifies_eddsa(certificate.key.material, binding.value,
                                       binding.digest_of(jobs::subject_of(certificate, subkey)).value()));

    const jobs::SelfSignatures self_signatures(certificate, 0);
    EXPECT_TRUE(self_signatures.proves(certificate.primary));
    packets.at(certificate.primary.signatures.at(0).value.data() - packets.data()) ^= 1;
    EXPECT_FALSE(self_signatures.proves(certificate.primary));
}

// It gives the packets of each entry, when the file is read in pieces of this size.
Result<std::vector<std::string>> entries_in_pieces(std::string_view file, std::size_t size) {
    std::vector<std::string> entries;
    for (pgp::KeyringPiece piece; !file.empty();) {
        piece.unread += file.substr(0, size);
        file.remove_prefix(std::min(size, file.size()));
        auto next = pgp::split_keyring(piece.unread, piece.unfinished, !file.empty());
        if (!next) {
            return fail("{}", next.error());
        }
        piece = std::move(*next);
        EXPECT_LT(piece.unread.size() + piece.unfinished.size(), 4 * size);
        std::ranges::transform(piece.entries, std::back_inserter(entries), &pgp::KeyringEntry::packets);
    }
    return entries;
}

TEST(Keyring, InEachFormIsTheSameWhereverItsPiecesEnd) {
    const std::string key = pgp::packets_of(sample_certificate).value();
    const auto armoured = [](std::string_view bytes, std::size_t width) {
        const std::string letters = base64_encode(bytes);
        std::string text = "-----BEGIN\u00A0PGP PUBLIC KEY BLOCK-----\r\nComment: Zo\u00EB\r\n\r\n";
        for (std::size_t start = 0; start < letters.size(); start += width) {
            text += letters.substr(start, width) + "\r\n";
        }
        return text + "=AAAA\r\n-----END PGP PUBLIC KEY BLOCK-----\r\n";
    };
    std::string binary;
    std::string blocks;
    std::string mixed;
    std::string keybox("\0\0\0\x10\1\1\0\0KBXf\0\0\0\0", 16);
    constexpr std::size_t count = 61;
    for (std::size_t turn = 0; turn < count; ++turn) {
        binary += key;
        blocks += "\u00C4nne's key:\n" + armoured(key, 64);
        mixed += turn % 3 == 0 ? with_plain_spaces(armoured(key, 64)) : key;
        keybox += big_endian(16 + key.size(), 4) + big_endian(0x02010000, 4) + big_endian(16, 4) +
                  big_endian(key.size(), 4) + key;
    }
    const std::vector expected(count, key);
    for (const std::string& file :
         {binary, keybox, blocks, mixed, armoured(binary, 61), armoured(binary, binary.size() * 2)}) {
        for (std::size_t size = 2500; size < 3200; size += 3) {
            ASSERT_TRUE(entries_in_pieces(file, size) == expected) << size << ": " << file.substr(0, 10) << file.size();
        }
        EXPECT_EQ(error_of(entries_in_pieces(file.substr(0, file.size() - 60), 3000)), pgp::is_damaged);
    }
}

}  // namespace
}  // namespace dka::keyfile
