#include "dka/formats/message/dkim_forms.hpp"
#include "dka/reader/jobs/answers.hpp"
#include "support.hpp"

namespace dka::message::dkim {
namespace {

// The example of RFC 8463, appendix A.
constexpr std::string_view ed25519_signature = R"(DKIM-Signature: v=1; a=ed25519-sha256; c=relaxed/relaxed;
 d=football.example.com; i=@football.example.com;
 q=dns/txt; s=brisbane; t=1528637909; h=from : to :
 subject : date : message-id : from : subject : date;
 bh=2jUSOH9NhtVGCQWNr9BrIAPreKQjO6Sn7XIkfJVOzv8=;
 b=/gCrinpcQOoIfuHNQIbq4pgh9kyIK3AQUdt9OdqQehSwhEIug4D11Bus
 Fa3bT3FY5OsU7ZbnKELq+eXdp1Q1Dw==
)";
constexpr std::string_view rsa_signature = R"(DKIM-Signature: v=1; a=rsa-sha256; c=relaxed/relaxed;
 d=football.example.com; i=@football.example.com;
 q=dns/txt; s=test; t=1528637909; h=from : to : subject :
 date : message-id : from : subject : date;
 bh=2jUSOH9NhtVGCQWNr9BrIAPreKQjO6Sn7XIkfJVOzv8=;
 b=F45dVWDfMbQDGHJFlXUNB2HKfbCeLRyhDXgFpEL8GwpsRe0IeIixNTe3
 DhCVlUrSjV4BwcVcOF6+FF3Zo9Rpo1tFOeS9mPYQTnGdaSGsgeefOsk2Jz
 dA+L10TeYt9BgDfQNZtKdN1WO//KgIqXP7OdEFE4LjFYNcUxZQ4FADY+8=
)";
constexpr std::string_view example = R"(From: Joe SixPack <joe@football.example.com>
To: Suzie Q <suzie@shopping.example.net>
Subject: Is dinner ready?
Date: Fri, 11 Jul 2003 21:00:37 -0700 (PDT)
Message-ID: <20030712040037.46341.5F8J@football.example.com>

Hi.

We lost the game.  Are you hungry yet?

Joe.
)";
const std::string ed25519_key = "p=11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo=";
const std::string rsa_key =
    "p=MIGfMA0GCSqGSIb3DQEBAQUAA4GNADCBiQKBgQDkHlOQoBTzWRiGs5V6NpP3idY6Wk08a5qhdR6wy5bdOKb2jLQiY/J16JYi0Qvx/byYzCNb3W9"
    "1y3FutACDfzwQ/BC/e/8uBsCR+yz1Lxj+PL6lHvqMKrM3rG4hstT5QjvHO9PzoxZyVYLzBfO2EeC3Ip3G+2kryOTIKT+l/K4w3QIDAQAB";

std::vector<requests::DkimKey> keys_with(const std::vector<std::string>& records) {
    return {{"brisbane._domainkey.football.example.com", records}, {"test._domainkey.football.example.com", records}};
}

std::string_view finding_for(std::string_view signature, const std::vector<std::string>& records,
                             std::string_view before = "Hi.", std::string_view after = "Hi.") {
    const std::string message = replace_all(std::string(signature).append(example), before, after);
    return name_of(
        jobs::answer(requests::VerifySignatures{message, domain("football.example.com"), keys_with(records)}).finding);
}

bool is_confirmed(const std::string& message, std::vector<std::size_t> fields = {0},
                  std::string_view author = "joe@football.example.com") {
    return jobs::answer(requests::ConfirmSignatures{
        message, address(author), keys_with({"k=ed25519; " + ed25519_key, rsa_key}), std::move(fields)});
}

TEST(Opendkim, ConfirmsOnlyTheNamedSignatureForTheNamedAuthor) {
    const std::string signed_mail = std::string(rsa_signature).append(example);
    EXPECT_TRUE(is_confirmed(signed_mail));
    EXPECT_TRUE(is_confirmed(std::string(ed25519_signature).append(example)));
    EXPECT_FALSE(is_confirmed(signed_mail, {0}, "suzie@football.example.com"));
    EXPECT_FALSE(is_confirmed(signed_mail, {0}, "Joe@football.example.com"));
    EXPECT_FALSE(is_confirmed(signed_mail, {1, 6, 1000}));
    EXPECT_FALSE(is_confirmed(replace_all(signed_mail, "We lost", "We won")));
    EXPECT_FALSE(is_confirmed(replace_all(signed_mail, "dinner", "lunch")));

    const std::string both = replace_all(ed25519_signature, "t=1528637909", "t=1528637908") + signed_mail;
    EXPECT_FALSE(is_confirmed(both, {0}));
    EXPECT_TRUE(is_confirmed(both, {1}));
    EXPECT_TRUE(is_confirmed(both, {0, 1}));
}

TEST(Opendkim, RefusesTheForgeriesWithALoneCrByItself) {
    const std::string signed_mail = std::string(rsa_signature).append(example);
    const std::string hidden =
        replace_all(signed_mail, "From: Joe", "From: suzie@football.example.com\nX-Pad: x\rFrom: Joe");
    EXPECT_FALSE(is_confirmed(hidden, {0}, "suzie@football.example.com"));
    const std::string ended = replace_all(signed_mail, "com>\n\nHi.", "com>\r\r\nHi.");
    EXPECT_FALSE(is_confirmed(ended));
}

TEST(Dkim, TheExamplesOfRfc8463Pass) {
    EXPECT_EQ(finding_for(ed25519_signature, {"v=DKIM1; k=ed25519; " + ed25519_key}), "pass");
    EXPECT_EQ(finding_for(rsa_signature, {"v=DKIM1; k=rsa; " + rsa_key}), "pass");
    EXPECT_EQ(finding_for(ed25519_signature, {"k=ed25519; " + ed25519_key}, "dinner", "lunch"), "mismatch");
}

TEST(Dkim, TheCanonicalFormsOfRfc6376) {
    constexpr std::string_view body = " C \r\nD \t E\r\n\r\n\r\n";
    EXPECT_EQ(canonical_field("B : Y\t\r\n\tZ  ", Canon::relaxed), "b:Y Z");
    EXPECT_EQ(canonical_body(body, Canon::relaxed), " C\r\nD E\r\n");
    EXPECT_EQ(canonical_body(body, Canon::simple), " C \r\nD \t E\r\n");
    EXPECT_EQ(canonical_body("", Canon::relaxed), "");
    EXPECT_EQ(canonical_body("", Canon::simple), "\r\n");
}

TEST(Dkim, EachTagOfAKeyRecordCounts) {
    const std::vector<std::pair<std::string, std::string_view>> cases{
        {rsa_key, "pass"},
        {"h=sha1 : sha256; s=*; t=s; n=a note; unknown=1; " + rsa_key + ";", "pass"},
        {"s=other:email; " + rsa_key, "pass"},
        {"k=ed25519; " + rsa_key, "unusable-key"},
        {"k=dsa; " + rsa_key, "unusable-key"},
        {"k=rsa; " + ed25519_key, "unusable-key"},
        {"h=sha1; " + rsa_key, "unusable-key"},
        {"s=tlsrpt; " + rsa_key, "unusable-key"},
        {"v=DKIM2; " + rsa_key, "unusable-key"},
        {"k=rsa; v=DKIM1; " + rsa_key, "unusable-key"},
        {rsa_key + "; " + rsa_key, "unusable-key"},
        {"p=!", "unusable-key"},
        {"t=s:y; " + rsa_key, "test-key"},
        {"v=DKIM1; p=", "revoked-key"},
        {"v=spf1 -all", "no-key"},
    };
    for (const auto& [record, finding] : cases) {
        EXPECT_EQ(finding_for(rsa_signature, {record}), finding) << record;
    }
    EXPECT_EQ(finding_for(rsa_signature, {"v=spf1 -all", rsa_key}), "pass");
    EXPECT_EQ(finding_for(ed25519_signature, {ed25519_key}), "unusable-key");
    EXPECT_EQ(finding_for(rsa_signature, {"t=s; " + rsa_key}, "i=@", "i=@sub."), "unusable-key");
}

TEST(Dkim, EachFaultOfASignatureIsToldApart) {
    const std::vector<std::array<std::string_view, 3>> cases{
        {"the game.  Are", "the game. Are", "pass"},
        {"We lost", "We won", "body-changed"},
        {"Subject: Is", "Subject: Was", "mismatch"},
        {"To: Suzie", "Subject: another\nTo: Suzie", "mismatch"},
        {"the game.  Are", "the game.\r Are", "body-changed"},
        {"Hi.\n", "Hi.\r", "body-changed"},
        {"Is dinner", "Is\rdinner", "lone-cr"},
        {"To: Suzie", "X-Pad: x\rTo: Suzie", "lone-cr"},
        {"com>\n\nHi.", "com>\r\r\nHi.", "lone-cr"},
        {"\n", "\r\n", "pass"},
        {" b=F45d", " b=\u00A0F45d", "malformed"},
        {"q=dns/txt", "l=3", "partial"},
        {"q=dns/txt", "l=3000", "body-changed"},
        {"q=dns/txt", "x=1528637910", "expired"},
        {"q=dns/txt", "x=1528637909", "malformed"},
        {"t=1528637909", "t=99999999999", "expired"},
        {"rsa-sha256", "rsa-sha1", "weak"},
        {"s=test", "s=other", "no-key"},
        {"v=1", "v=2", "malformed"},
        {"q=dns/txt", "s=test", "malformed"},
        {"q=dns/txt", "q=http", "malformed"},
        {"from : ", "", "malformed"},
        {"i=@football", "i=@notfootball", "malformed"},
        {"relaxed/relaxed", "loose", "malformed"},
    };
    for (const auto& [before, after, finding] : cases) {
        EXPECT_EQ(finding_for(rsa_signature, {rsa_key}, before, after), finding) << after;
    }
}

}  // namespace
}  // namespace dka::message::dkim
