#include <set>

#include "dka/base/base/encoding.hpp"
#include "dka/core/registration/roles.hpp"
#include "dka/features/members/lists.hpp"
#include "support.hpp"

namespace dka::members {
namespace {

class MemberLists : public testing::Test {
protected:
    List read(std::string_view text, std::vector<std::string> columns = {}) const {
        replace_file(folder / "list", text, Access::owner_only);
        return read_lists(std::array{folder / "list"},
                          {{domain("example.com")}, std::move(columns), LetterCase::ignored, FakeClock().now()});
    }

    // It gives the local parts, in order and with spaces between.
    std::string members_in(std::string_view text, std::vector<std::string> columns = {}) const try {
        std::set<std::string> names;
        for (const Listed& listed : read(text, std::move(columns)).addresses) {
            names.insert(to_lower(listed.address.local_part()));
        }
        return join(std::vector(names.begin(), names.end()), " ");
    } catch (const Failure& failure) {
        return failure.what();
    }

    std::string holder_in(std::string_view text) const { return read(text).addresses.at(0).holder; }

    TemporaryFolder folder;
};

TEST_F(MemberLists, PlainAddressesAreReadAsPeopleWriteThem) {
    for (const char* text : {
             "ann@example.com\nbo@example.com",
             "\uFEFFAnn@Example.COM \r\n\r\n\tbo@example.com,\r\n",
             "Staff @ Example, 2026\n\nemail\nann@example.com\rbo@example.com\rTotal: 2\r",
             "# cy@example.com has left\nann@example.com # was di@example.com\nmailto:bo@example.com\n",
             "\"Lee, Ann\" <ann@example.com>; Bo <bo@example.com>",
             "Ann Lee,ann@example.com\n'bo@example.com',Bo\nguest@example.net\n",
             "\"ann@example.com\"\n\"bo@example.com\"\n",
             "ann@example.com\u00A0\n\u200Bbo@example.com (Bo)\n",
         }) {
        EXPECT_EQ(members_in(text), "ann bo") << text;
    }
}

TEST_F(MemberLists, ATableGivesAliasesButNoManagerGroupOrDisabledAccount) {
    for (const char* text : {
             // Google Workspace
             "First Name [Required],Email Address [Required],Password [Required],New Primary Email [UPLOAD ONLY],"
             "Status [READ ONLY],Recovery Email,Work Secondary Email,Manager Email,Email Usage [READ ONLY]\n"
             "Ann,ann@example.com,****,,Active,r@example.com,s@example.com,boss@example.com,1GB\n"
             "Bo,bo@example.com,****,,Active\nCy,cy@example.com,****,,Suspended\nDi,di@example.com,****,,Archived\n",
             // The admin centre of Microsoft 365
             "Block credential,Display name,Proxy addresses,Soft deletion time stamp,User principal name\n"
             "False,Ann,SMTP:ann@example.com+smtp:bo@example.com+SIP:sip@example.com,,ann@example.com\n"
             "True,Cy,SMTP:cy@example.com,,cy@example.com\nFalse,Di,,2026-01-02 10:00:00Z,di@example.com\n",
             // Entra
             "userPrincipalName,displayName,userType,accountEnabled,alternateEmailAddress,mail,state\n"
             "ann@example.com,Ann,Member,True,x@example.com,,WA\nbo@example.net,Bo,Member,True,,bo@example.com\n"
             "cy@example.com,Cy,Member,False\ndi_example.com#EXT#@example.net,Di,Guest,True,,di@example.com\n",
             // Exchange's PowerShell
             "#TYPE Selected.Mailbox\n\"Alias\",\"PrimarySmtpAddress\",\"EmailAddresses\",\"RecipientTypeDetails\"\n"
             "\"ann\",\"ann@example.com\",\"X500:/o=Ex/ou=A B/cn=ann smtp:bo@example.com\",\"UserMailbox\"\n"
             "\"ops\",\"ops@example.com\",\"\",\"MailUniversalDistributionGroup\"\n"
             "\"box\",\"box@example.com\",\"\",\"SharedMailbox\"\n",
             "sep=;\nStaff, with mail addresses\nExported by;eve@example.com\n\nName;E-Mail;Aktiv;Vorgesetzter\n"
             "M\xFCller;ann@example.com;WAHR;boss@example.com\n;;;\nBo;bo@example.com;WAHR\nCy;cy@example.com;"
             "FALSCH\nSumme;3\n",
             "Manager's email\tUsername\tAliases\nboss@example.com\tann@example.com\t\"bo@example.com, "
             "ann@example.com\"\n",
             "Name,Mail (work),Email\nAnn,ann@example.com,Ann@example.com\nName,Mail "
             "(work),Email\nBo,,bo@example.com\n",
             "Email,Aliases\nann@example.com,ops@example.com\nbo@example.com,\"ops@example.com;ann@example.com\"\n",
         }) {
        EXPECT_EQ(members_in(text), "ann bo") << text;
    }
}

// Today is 31 March 2026.
TEST_F(MemberLists, SomeoneWhoseLastDayHasPassedIsNoMember) {
    const auto with_date = [&](std::string_view date) {
        return members_in(fmt::format("Email;Termination date\nann@example.com;\nbo@example.com;{}\n", date));
    };
    for (const char* past : {"2026-03-30", "2026-03-30T17:00:00Z", "30.03.2026", "3/30/2026 5:00 PM", "01/02/2026"}) {
        EXPECT_EQ(with_date(past), "ann") << past;
    }
    for (const char* other : {"2026-03-31", "2026/04/01", "04/05/2026", "31.12.9999", "-", "n/a", "0000-00-00"}) {
        EXPECT_EQ(with_date(other), "ann bo") << other;
    }
    for (const char* unclear : {"01/04/2026", "1/2/26", "46000", "1 March 2026", "2026-02-30", "2026-257-1"}) {
        EXPECT_HAS(with_date(unclear), fmt::format("line 3: it is not clear whether \"{}\"", unclear));
    }
    EXPECT_EQ(members_in("Email,Status,End date\nann@example.com,Active,2020-01-01\nbo@example.com,,2020-01-01\n"),
              "ann");
}

TEST_F(MemberLists, WhatIsInDoubtIsRefusedWithItsCause) {
    const std::string two = "Name,Email,Work Email,Status\nAnn,ann@example.com,bo@example.com,active\n";
    for (const auto& [text, cause] : std::initializer_list<std::pair<std::string, std::string>>{
             {two, "the headings are: Name, Email, Work Email, Status"},
             {"Name,Email,Email 2\nAnn,ann@example.com,bo@example.com\n", "line 2: \"Email 2\" has another address"},
             {"Name,Mail A,Mail B\nAnn,ann@example.com,bo@example.com\n", "not clear which column"},
             {"Name,Manager email\nAnn,boss@example.com\n", "the headings are: Name, Manager email"},
             {"Recovery email\nr@example.com\n", "not clear which column"},
             {"Login,Manager\nann,boss@example.com\n", "has none"},
             {"Email,Status\nann@example.com,Sabbatical\n", R"(line 2: it is not clear whether "Sabbatical")"},
             {"Name,Email\nLee, Ann,ann@example.com\n", "line 2: it has more cells"},
             {"Name,Email\nAnn,ann@example.com\nBo,bo..b@example.com\n",
              "line 3: \"bo..b@example.com\" is not an address"},
             {"Name,Email\nAnn,j\xFCrgen@example.com\n", "save the file as CSV UTF-8"},
             {"Name,Email\n\"Ann,ann@example.com\n", "a quote is opened"},
             {"ann@example.com\nbo@\n", "line 2"},
             {"ann@example.com,boss@example.com\nbo@example.com,boss@example.com\n", "one may be a manager's"},
             {"ann@example.com,active\nbo@example.com,Suspended\n", "line 2: it seems to say"},
             {"", "no address of a member in example.com"},
             {"Name,Email\n", "no address"},
             {"ann@example.net\n", "addresses in other domains 1"},
             {"Email,Enabled\nann@example.com,no\n", "disabled accounts 1"},
             {"PK\3\4ann@example.com", "not text"},
             {R"([{"mail": "ann@example.com"}])", "JSON"},
             {"<!DOCTYPE html>Write to ann@example.com", "web page"},
         }) {
        EXPECT_HAS(members_in(text), cause) << text;
    }
    EXPECT_EQ(members_in(two, {"work email"}), "bo");
    EXPECT_EQ(members_in(two, {"Email", "Work Email"}), "ann bo");
    EXPECT_EQ(members_in("Who,Buddy\nann@example.com,bo@example.com\n", {"Who"}), "ann");
    EXPECT_HAS(members_in(two, {"Email", "Post"}), "no column \"Post\"");
    EXPECT_HAS(members_in("Who,Buddy\nann@example.com,\n", {"Post"}), "no column \"Post\"");
}

TEST_F(MemberLists, LdifIsReadAsDirectoriesWriteIt) {
    const std::string people =
        "version: 1\n\n# A long\n  comment with eve@example.com\ndn: cn=Ann\nchangetype: add\nobjectClass: user\n"
        "MAIL: ann@exam\n ple.com\nproxyAddresses: sip:sip@example.com\notherMailbox: r@example.com\n"
        "manager: mail=boss@example.com\njpegPhoto:< file:///none\nuserAccountControl: 66048\naccountExpires: "
        "9223372036854775807\n\n"
        "dn:: Y249Qm8=\nobjectClass: posixGroup\nobjectClass: posixAccount\npwdAccountLockedTime: 20260331000000Z\n"
        "shadowExpire: -1\nproxyAddresses;x-a:: " +
        base64_encode("smtp:bo@example.com") + "\n\n";
    EXPECT_EQ(members_in(people), "ann bo");
    for (const char* attribute :
         {"userAccountControl: 514", "nsAccountLock: TRUE", "pwdAccountLockedTime: 000001010000Z", "shadowExpire: 1",
          "accountExpires: 133000000000000000", "sambaAcctFlags: [DU ]", "zimbraAccountStatus: closed",
          "objectClass: groupOfNames", "uniqueMember: cn=Ann", "objectClass: nisMailAlias",
          "objectClass: person\nobjectClass: contact"}) {
        EXPECT_EQ(members_in(people + "dn: cn=Cy\nmail: cy@example.com\n" + attribute), "ann bo") << attribute;
    }
    EXPECT_HAS(members_in(people + "Size limit exceeded (4)\n"), "is not LDIF");
    EXPECT_HAS(members_in(people + "dn: cn=Cy\nchangetype: delete\n"), "it is a change");
    EXPECT_HAS(members_in(people + "dn: cn=Cy\nmail:: Y3l\n"), "not base64");
    EXPECT_HAS(members_in(people + "dn: cn=Cy\nmail: cy@\n"), "is not an address");
}

TEST_F(MemberLists, AnIdIsTheSameHoweverItIsSavedAndAPlaceholderIsNone) {
    const auto by_number = [&](std::string_view id) {
        return holder_in(fmt::format("Email;Employee ID\nann@example.com;{}\n", id));
    };
    for (const char* same : {"001234", "1234.0", "1,234", "1234,00", "'1234", "=\"01234\""}) {
        EXPECT_EQ(by_number(same), by_number("1234")) << same;
    }
    EXPECT_NE(by_number("1234"), by_number("12340"));
    for (const char* none : {"", "0", "n/a", "-", "1.23457E+11"}) {
        EXPECT_EQ(by_number(none), "") << none;
    }
    EXPECT_EQ(holder_in("ID,Email\n7,ann@example.com\n"), "");
    const std::string in_ldif = holder_in("dn: cn=Ann\nemployeeNumber: 7\nmail: ann@example.com\nobjectGUID:: " +
                                          base64_encode(hex_decode("33221100554477668899aabbccddeeff").value()));
    EXPECT_EQ(in_ldif, holder_in("mail,ObjectGUID\nann@example.com,{00112233-4455-6677-8899-AABBCCDDEEFF}\n"));
    EXPECT_TRUE(in_ldif.starts_with("objectguid:"));
}

TEST(Roles, APatternIgnoresCaseAndTagAndOneThatCannotMatchIsRefused) {
    const auto pattern = [](std::string_view text) {
        return value_or_throw(registration::AddressPattern::parse(text));
    };
    const registration::Roles roles{{pattern("Admin"), pattern("ops-*@"), pattern("ceo@Bücher.example")},
                                    {pattern("ops-bo@*.org")}};
    for (const char* denied :
         {"ADMIN+x@example.com", "\"admin\"@example.org", "ops-bo@example.com", "ceo@bücher.example"}) {
        EXPECT_TRUE(roles.denies(address(denied))) << denied;
    }
    for (const char* free : {"badmin@example.com", "admin2@example.com", "ops-bo@example.org", "ceo@example.com"}) {
        EXPECT_FALSE(roles.denies(address(free))) << free;
    }
    for (const char* text : {"", "@example.com", "admin+x", "a b", "^admin$", "[ab]", "admin@a b"}) {
        EXPECT_FALSE(registration::AddressPattern::parse(text)) << text;
    }
}

}  // namespace
}  // namespace dka::members
