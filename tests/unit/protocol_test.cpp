#include <random>

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/keys.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/private_key.hpp"
#include "dka/formats/protocol/locator.hpp"
#include "dka/formats/protocol/payload.hpp"
#include "support.hpp"

namespace dka {
namespace {

using namespace std::string_literals;

TEST(Address, LowersTheDomainAndKeepsTheLocalPart) {
    EXPECT_EQ(address("Bob.Smith+Tag@EXAMPLE.Com").str(), "Bob.Smith+Tag@example.com");
    EXPECT_EQ(address("Jürgen@Bücher.example").str(), "Jürgen@xn--bcher-kva.example");
    EXPECT_EQ(address(R"("a \"b"@example.com)").local_part(), R"("a \"b")");
    EXPECT_EQ(address("Bob.Smith+Tag@example.com").folded(), "bob.smith@example.com");
}

TEST(Address, RefusesWhatIsNoMailbox) {
    for (const std::string& text : {""s, "a"s, "@b"s, "a@"s, "a@b@c"s, "a b@c"s, ".a@c"s, "a..b@c"s, "a@b..c"s, "a@-b"s,
                                    "a@b."s, "a@[127.0.0.1]"s, "a\r\n@b"s, "\"a\nb\"@c"s, "\"a\\\"@c"s, "\xff@b"s,
                                    "a@b\0ü"s, std::string(65, 'a') + "@b"}) {
        EXPECT_FALSE(Address::parse(text)) << text;
    }
}

TEST(Address, KnowsLocalPartsThatServersRouteOnwards) {
    for (const auto* text : {"a%b.org@example.com", "b.org!a@example.com", "\"a@b.org\"@example.com"}) {
        EXPECT_TRUE(address(text).is_routed()) << text;
    }
    EXPECT_FALSE(address("o'neil+x@example.com").is_routed());
}

TEST(Selector, IsOneTo63CharactersWithoutCase) {
    EXPECT_EQ(Selector::parse("A")->str(), "a");
    EXPECT_EQ(Selector::parse("DEFAULT"), Selector());
    EXPECT_TRUE(Selector::parse(std::string(63, 'a')));
    for (const std::string& text : {""s, "-a"s, "a-"s, "a_b"s, "a.b"s, "ü"s, std::string(64, 'a')}) {
        EXPECT_FALSE(Selector::parse(text)) << text;
    }
}

std::string designated(const std::vector<std::string>& records) {
    const auto locator = find_locator(records);
    return !locator ? "error" : *locator ? (*locator)->host.str() : "none";
}

TEST(Locator, IgnoresOtherRecordsAndUnknownTags) {
    EXPECT_EQ(designated({"v=spf1 -all", "v=DKA1;dka=dka.example.com", "v=DKA2;dka=b"}), "dka.example.com");
    EXPECT_EQ(designated({"v=DKA1 ; dka=DKA.example.com; future=x=y;"}), "dka.example.com");
    EXPECT_EQ(designated({"v=DKA1;dka=a", "v=DKA1;dka=not_valid"}), "a");
    EXPECT_EQ(designated({"v=dka1;dka=a", "v=DKA10;dka=a", "dka=a;v=DKA1"}), "none");
}

TEST(Locator, TwoValidRecordsOrALoneBrokenOneAreAnError) {
    EXPECT_EQ(designated({"v=DKA1;dka=a", "v=DKA1;dka=b"}), "error");
    for (const auto* text : {"v=DKA1", "v=DKA1;dka=a:8443", "v=DKA1;dka=a/b", "v=DKA1;dka=a;dka=b"}) {
        EXPECT_EQ(designated({text}), "error") << text;
    }
}

TEST(Fingerprint, IsTheSameHoweverItIsWritten) {
    const std::string openpgp = "0123456789ABCDEF0123456789ABCDEF01234567";
    const std::string letters = "a3u3RloY1LzNQVth9hDJWPExXVwumD/OWVqeTausEc8";
    for (const auto& [typed, meant] : {std::pair{"0123 4567 89AB CDEF 0123  4567 89AB CDEF 0123 4567"s, openpgp},
                                       {"0x" + to_lower(openpgp), openpgp},
                                       {"01:23:45:67:89:AB:CD:EF:01:23:45:67:89:AB:CD:EF:01:23:45:67", openpgp},
                                       {letters, "SHA256:" + letters},
                                       {"sha256:" + letters + "=\r\n", "SHA256:" + letters}}) {
        EXPECT_EQ(Fingerprint::parse(typed).value().str(), meant) << typed;
    }
    // A key ID can be chosen by a forger, and a part could name two keys.
    for (const std::string& part : {""s, openpgp.substr(24), "SHA256:" + letters.substr(1), "age1qqqq"s}) {
        EXPECT_HAS(error_of(Fingerprint::parse(part)), "not a whole fingerprint");
    }
}

Checked<Payload> payload_with(std::string_view members, const KeyLimits& limits = {}) {
    return Payload::parse(fmt::format(R"({{"token": "T", {}}})", members), limits, keyfile::hazard_in);
}

std::string verdict(const Checked<Payload>& payload) {
    return payload ? "accepted" : fmt::format("{}: {}", code_of(payload.error().reason), payload.error().explanation);
}

// Plain values are kept from the library in an object, but not in an array.
TEST(Json, AValueIsReadAsTheLibraryReadsIt) {
    constexpr std::array pieces{"a",    "QUFB/+", ":",     " ",  "\\", "\\\\", "\"",
                                "\\\"", "\\n",    "u0041", "\n", "é",  "\xC3", "\x7F"};
    std::mt19937 chance(1);
    int sound = 0;
    for (int turn = 0; turn < 5000; ++turn) {
        std::string value = "\"";
        for (std::size_t count = chance() % 6; count > 0; --count) {
            value += pieces.at(chance() % pieces.size());
        }
        value += '"';
        const auto expected = read_json_strings('[' + value + ']');
        const std::string json = fmt::format(R"({{"a":{0},"b":{{"c" : {0}}}, "d":"QUFB"}})", value);
        const auto members = read_json_object(json, 2);
        ASSERT_EQ(members.has_value(), expected.has_value()) << json;
        if (members) {
            ++sound;
            EXPECT_EQ(members->at(0).text, expected->at(0)) << json;
            EXPECT_EQ(members->at(0).json, value);
            EXPECT_EQ(members->at(2).text, "QUFB") << json;
        }
    }
    EXPECT_GT(sound, 1000);
}

TEST(Json, AFaultAfterAPlainValueIsPlacedInTheWholeText) {
    EXPECT_HAS(fmt::format("{}", read_json_object(R"({"a":"QUFBQUFB",})", 1).error().description), "column 16");
    EXPECT_HAS(fmt::format("{}", read_json_object(R"({"a":"QUFB)", 1).error().description), "ends too early");
    EXPECT_HAS(fmt::format("{}", read_json_object(R"({"a":")", 1).error().description), "ends too early");
}

TEST(Payload, HasDefaultsAndIgnoresUnknownMembers) {
    const auto payload = payload_with(R"("public_key": "QUJD\n REVG", "comment": [1], "delete": false)");
    EXPECT_EQ(payload.value(), (Payload{"T", Selector(), KeyMaterial{"QUJDREVG", "{}"}}));
    EXPECT_EQ(payload_with(R"("delete": true)").value(), (Payload{"T", Selector(), std::nullopt}));
}

TEST(Payload, KeepsMetadataAsSent) {
    const auto payload = payload_with(
        R"("metadata": { "z": 1.10, "a": [18446744073709551617, -0, 1E2], "s": "\u00e9 \"}, \\" }, "public_key": "QQ==")");
    EXPECT_EQ(payload.value().key->metadata, R"({"z":1.10,"a":[18446744073709551617,-0,1E2],"s":"\u00e9 \"}, \\"})");
}

TEST(Payload, EachRejectionNamesItsCause) {
    const std::vector<std::array<std::string_view, 3>> cases{
        {R"("public_key": "QQ==", "delete": true)", "key-and-delete", "remove the delete"},
        {R"("public_key": "")", "key-invalid", "empty"},
        {R"("public_key": 5)", "key-invalid", "string"},
        {R"("public_key": "QQ")", "key-invalid", "padding"},
        {R"("public_key": "a-b_")", "key-invalid", "URL-safe"},
        {R"("public_key": "QU*D")", "key-invalid", "character 3"},
        {R"("public_key": "-----BEGIN PUBLIC KEY-----\nQQ==")", "key-invalid", "raw PEM"},
        {R"("public_key": "ssh-ed25519 AAAA me@host")", "key-invalid", "OpenSSH"},
        {R"("public_key": "YOUR_KEY_IN_BASE64")", "key-invalid", "placeholder"},
        {R"("public_key": "<base64>")", "key-invalid", "placeholder"},
        {R"("public_key": "-----BEGIN EC PRIVATE KEY-----")", "key-private", "secret"},
        {R"("public_key": "QQ==", "selector": "<optional>")", "selector-invalid", "placeholder"},
        {R"("public_key": "QQ==", "selector": "")", "selector-invalid", "1 to 63"},
        {R"("public_key": "QQ==", "metadata": "{}")", "metadata-invalid", "is a string"},
        {R"("public_key": "QQ==", "metadata": [])", "metadata-invalid", "object"},
        {R"("public_key": "QQ==", "metadata": {"a": 1, "a": 2})", "metadata-invalid", "twice"},
        {R"("public_key": "QQ==", "metadata": {"a": 1e400})", "payload-malformed", "too large"},
        {R"("public_key": "QQ==", "public_key": "Qg==")", "payload-malformed", "twice"},
        {R"("public_key": "QQ==", "selecter": "a")", "payload-malformed", "misspelling of selector"},
        {R"("public_key": "QQ==", "Selector": "a")", "payload-malformed", "misspelling of selector"},
        {R"("public_key": "QQ==", "delte": true)", "payload-malformed", "misspelling of delete"},
        {R"("publicKey": "QQ==")", "payload-malformed", "misspelling of public_key"},
        {R"("delete": "true")", "payload-malformed", "without quotes"},
        {R"("selector": "a")", "payload-malformed", "no public_key"},
        {"\n\"public_key\": \"QQ==\",\n", "payload-malformed", "trailing comma at line 2, column 21"},
        {"\"public_key\": \"\xff\"", "payload-malformed", "not UTF-8"},
        {"'public_key': 'QQ=='", "payload-malformed", "single quote"},
    };
    for (const auto& [members, code, cause] : cases) {
        const std::string result = verdict(payload_with(members));
        EXPECT_TRUE(result.starts_with(code)) << members << " -> " << result;
        EXPECT_HAS(result, cause);
    }
}

TEST(Payload, RefusesWhatFollowsANul) {
    EXPECT_HAS(verdict(Payload::parse("{\"token\":\"T\",\"delete\":true}\0junk"s, {}, keyfile::hazard_in)), "NUL");
}

TEST(Payload, LimitsAreExact) {
    const KeyLimits limits{.key_size = 3, .metadata_size = 12, .metadata_depth = 2};
    EXPECT_EQ(verdict(payload_with(R"("public_key": "QUJD", "metadata": {"a": [1234]})", limits)), "accepted");
    EXPECT_HAS(verdict(payload_with(R"("public_key": "QUJDRA==")", limits)), "too-large");
    EXPECT_HAS(verdict(payload_with(R"("public_key": "QUJD", "metadata": {"a": [12345]})", limits)), "too-large");
    EXPECT_HAS(verdict(payload_with(R"("public_key": "QUJD", "metadata": {"a": [[]]})", limits)), "too-large");
    EXPECT_HAS(verdict(payload_with("\"x\": " + std::string(200000, '['))), "too-large");
}

TEST(Record, IsWrittenAsTheDraftShowsAndReadBack) {
    const Record record{
        name_of("bob@example.com"), {"QQ==", R"({"b":1.0,"a":2})"}, {"mailbox-control"}, 3, FakeClock().now()};
    EXPECT_EQ(record.to_json(), R"({"email_address":"bob@example.com","selector":"default","public_key":"QQ==",)"
                                R"("verification_methods":["mailbox-control"],"metadata":{"b":1.0,"a":2},"version":3,)"
                                R"("updated_at":"2026-03-31T22:31:20+00:00"})");
    EXPECT_EQ(Record::parse(record.to_json()), record);
}

TEST(Record, APartialOneNeedsOnlyAddressAndKey) {
    const auto* const json = R"({"email_address": "a@b", "public_key": "QQ=="})";
    EXPECT_FALSE(PartialRecord::parse(json, {}, keyfile::hazard_in).value().version);
    EXPECT_HAS(error_of(Record::parse(json)), "no selector");
    EXPECT_HAS(error_of(PartialRecord::parse(R"({"email_address":"a@b","public_key":"QQ==","version":1.5})", {},
                                             keyfile::hazard_in)),
               "whole number");
}

}  // namespace
}  // namespace dka
