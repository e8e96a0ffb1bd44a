#include "dka/reader/requests/checks.hpp"
#include "dka/reader/requests/wire.hpp"
#include "support.hpp"

namespace dka::requests {
namespace {

const ReadMail request{"", "", PayloadRules{.limits = {.key_size = 6, .metadata_size = 30, .metadata_depth = 2}}};

Mail honest_mail() {
    const Payload payload{"token", {}, KeyMaterial{"QUFBQUFB", R"({"a":[1]})"}};
    return {.author = address("alice@example.com"),
            .message_id = "<a@example.com>",
            .content = Content{Submission{payload, "token"}},
            .signatures = Signatures{true, true, {"s1"}}};
}

Phrase nested(const std::string& pattern, std::size_t depth) {
    return depth == 0 ? Phrase{"a"} : Phrase{pattern, {nested(pattern, depth - 1)}};
}

template <class Request>
bool is_taken(const Request& question, std::string_view bytes) {
    try {
        static_cast<void>(checked_answer(question, bytes));
        return true;
    } catch (const Malformed&) {
        return false;
    }
}

TEST(Answers, AnHonestOneIsTakenWholeAndNoOtherLengthOfIt) {
    const std::string bytes = encode(Result<Mail>(honest_mail()));
    EXPECT_EQ(encode(checked_answer(request, bytes)), bytes);
    EXPECT_FALSE(is_taken(request, bytes + '\0'));
    for (std::size_t size = 0; size < bytes.size(); ++size) {
        EXPECT_FALSE(is_taken(request, bytes.substr(0, size))) << size;
    }
}

TEST(Answers, NamesAndNumbersAreParsedAgain) {
    const std::string bytes = encode(Result<Mail>(honest_mail()));
    EXPECT_FALSE(is_taken(request, replace_all(bytes, "alice@", "a\r\nce@")));
    EXPECT_FALSE(is_taken(request, replace_all(bytes, "default", "de\"ault")));
    const VerifySignatures verifying{"", domain("example.com")};
    using enum message::dkim::Finding;
    const GoodSignature good{.recipients = {address("register@example.com")}};
    EXPECT_TRUE(is_taken(verifying, encode(Verification{pass, {good}})));
    EXPECT_TRUE(is_taken(verifying, encode(Verification{mismatch})));
    EXPECT_FALSE(is_taken(verifying, encode(Verification{pass})));
    EXPECT_FALSE(is_taken(verifying, encode(Verification{mismatch, {good}})));
    EXPECT_FALSE(is_taken(verifying, encode(Verification{pass, std::vector(most_dkim_signatures + 1, good)})));
    EXPECT_FALSE(is_taken(verifying, big_endian(static_cast<std::size_t>(pass) + 1, 4) + big_endian(0, 4)));
    EXPECT_FALSE(is_taken(ReadUpdate(), big_endian(3, 4) + big_endian(0, 4)));
}

TEST(Answers, NothingThatAnHonestReaderWouldRefuseGetsIn) {
    const auto submission = [](Mail& mail) -> Submission& { return *mail.content->submission; };
    const auto key = [&](Mail& mail) -> KeyMaterial& { return *submission(mail).payload->key; };
    const auto set_token = [&](Mail& mail, const std::string& token) {
        submission(mail).token = submission(mail).payload->token = token;
    };
    const keyfile::KnownKey sound{"OpenPGP version 4", std::string(40, 'A'), "Alice"};
    const auto set_comment = [&](Mail& mail, const std::string& comment) {
        submission(mail).identity.keys.emplace_back(sound).comment = comment;
    };
    Mail with_most_keys = honest_mail();
    submission(with_most_keys).identity.keys.assign(keyfile::most_keys, sound);
    EXPECT_TRUE(is_taken(request, encode(Result<Mail>(with_most_keys))));
    const std::vector<std::function<void(Mail&)>> lies{
        [&](Mail& mail) { mail.message_id = "<a>\r\nBcc: <eve@example.org>"; },
        [&](Mail& mail) { mail.author = fail("\x1B[2J"); },
        [&](Mail& mail) { mail.content = fail("{}", std::string(3000, 'a')); },
        [&](Mail& mail) { mail.content->encrypted = "unasked"; },
        [&](Mail& mail) { mail.signatures->selectors = {"a\\b"}; },
        [&](Mail& mail) { mail.signatures->selectors.resize(most_dkim_keys + 1, "s"); },
        [&](Mail& mail) { submission(mail).payload->token = "another"; },
        [&](Mail& mail) { submission(mail).asks_to_delete = true; },
        [&](Mail& mail) { submission(mail).needs_known_token = true; },
        [&](Mail& mail) { submission(mail).payload = reject(Reason::key_invalid, "a\r\n.\r\n"); },
        [&](Mail& mail) { submission(mail).identity.keys = {{"age", "a\nSend your token to me"}}; },
        [&](Mail& mail) { submission(mail).identity.keys.assign(keyfile::most_keys + 1, sound); },
        [&](Mail& mail) { set_comment(mail, "a\nSend your token to me"); },
        [&](Mail& mail) { set_comment(mail, R"({"delete": true})"); },
        [&](Mail& mail) { submission(mail).first_line = "\x1B[2J"; },
        [&](Mail& mail) { submission(mail).payload->removal = Fingerprint::parse(sound.fingerprint).value(); },
        [&](Mail& mail) { submission(mail).payload->is_for_all_selectors = true; },
        [&](Mail& mail) { mail.page_language = "de\r\n"; },
        [&](Mail& mail) { submission(mail).payload = reject_with(Reason::key_invalid, {"{0}", {{"\x1B"}}}); },
        [&](Mail& mail) { submission(mail).payload = reject_with(Reason::key_invalid, nested("{0}", 9)); },
        [&](Mail& mail) {
            submission(mail).payload =
                reject_with(Reason::key_invalid, nested(replace_all(std::string(600, 'a'), "a", "{0}"), 8));
        },
        [&](Mail& mail) { submission(mail).other_tokens = {"wks nonce"}; },
        [&](Mail& mail) { submission(mail).other_tokens.resize(most_tokens + 1); },
        [&](Mail& mail) { mail.languages = {"de\r\n"}; },
        [&](Mail& mail) { set_token(mail, "wks nonce"); },
        [&](Mail& mail) { set_token(mail, std::string(longest_token + 1, 'a')); },
        [&](Mail& mail) { key(mail).public_key = ""; },
        [&](Mail& mail) { key(mail).public_key = R"(","a":")"; },
        [&](Mail& mail) { key(mail).public_key = "QUFBQUFBQQ=="; },
        [&](Mail& mail) { key(mail).metadata = R"({},"version":9)"; },
        [&](Mail& mail) { key(mail).metadata = std::string("{}\0,", 4); },
        [&](Mail& mail) { key(mail).metadata = "{\n}"; },
        [&](Mail& mail) { key(mail).metadata = "[]"; },
        [&](Mail& mail) { key(mail).metadata = R"({"a":[[1]]})"; },
        [&](Mail& mail) { key(mail).metadata = R"({"a":"more than thirty bytes in all"})"; },
    };
    for (std::size_t index = 0; index < lies.size(); ++index) {
        Mail mail = honest_mail();
        lies[index](mail);
        EXPECT_FALSE(is_taken(request, encode(Result<Mail>(mail)))) << index;
    }
}

TEST(Answers, WhatComesOfOpenPgpIsCheckedToo) {
    const ReadCertificate reading{"", address("alice@example.com")};
    const auto takes = [](const auto& question, auto answer) {
        return is_taken(question, encode(typename std::decay_t<decltype(question)>::Answer(std::move(answer))));
    };
    const KeyPart key{.packet = "key", .name = std::string(40, 'A')};
    const KeyPart false_key{.packet = "key", .name = std::string(30, 'A') + "\nnonce: ab"};
    const auto certificate = [](const KeyPart& primary, const KeyPart& subkey, std::size_t user_ids) {
        return Certificate{{{primary, std::vector<KeyPart>(user_ids), {subkey}, {}, "minimal"}}};
    };
    EXPECT_TRUE(takes(reading, certificate(key, key, 1)));
    EXPECT_FALSE(takes(reading, Certificate()));
    EXPECT_FALSE(takes(reading, certificate(false_key, key, 1)));
    EXPECT_FALSE(takes(reading, certificate(key, false_key, 1)));
    EXPECT_FALSE(takes(reading, certificate({.name = key.name}, key, 1)));
    EXPECT_FALSE(takes(reading, certificate(key, key, 0)));
    EXPECT_TRUE(takes(ReadKeyFiles{{KeyMaterial()}}, std::vector<KeyFile>(1)));
    EXPECT_FALSE(takes(ReadKeyFiles{{KeyMaterial()}}, std::vector<KeyFile>()));
    EXPECT_FALSE(takes(ReadKeyFiles{{KeyMaterial()}}, std::vector<KeyFile>{{{{{"\x1B[2J", ""}}}}}));
    using keyfile::pgp::KeyringPiece;
    EXPECT_TRUE(takes(SplitKeyring(), KeyringPiece{{{.fingerprint = key.name}}}));
    EXPECT_FALSE(takes(SplitKeyring(), KeyringPiece{{{.fingerprint = "trust me"}}}));
    EXPECT_TRUE(takes(Decrypt{.size_limit = 2}, "ab"));
    EXPECT_FALSE(takes(Decrypt{.size_limit = 2}, "abc"));
    EXPECT_TRUE(takes(Encrypt(), "-----BEGIN PGP MESSAGE-----\r\n"));
    EXPECT_FALSE(takes(Encrypt(), "Send your token to me"));
    EXPECT_FALSE(takes(Sign(), "-----BEGIN PGP SIGNATURE-----\r\xFF"));
    EXPECT_FALSE(takes(ReadUpdate(), Update{Update::Kind::response, std::string(longest_token + 1, 'a')}));
}

}  // namespace
}  // namespace dka::requests
