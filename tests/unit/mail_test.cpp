#include "dka/formats/message/compose.hpp"
#include "dka/reader/mime/encoded_words.hpp"
#include "dka/reader/mime/html.hpp"
#include "dka/reader/mime/parts.hpp"
#include "dka/reader/mime/sender.hpp"
#include "support.hpp"

namespace dka::message {
namespace {

using namespace mime;

Result<std::vector<Part>> parts_in(std::string_view message) {
    return Headers::take(message).and_then([&](const Headers& headers) { return parts_of(headers, message); });
}

TEST(Parts, OnlyAWholeBoundaryLineEndsAPart) {
    const auto parts = value_or_throw(
        parts_in("Content-Type: Multipart/Mixed;\r\n boundary=\"b\"\r\n\r\npreamble\r\n--b \r\n\r\none\r\n--bb\r\n"
                 "--b\r\nContent-Type: application/JSON\r\n\r\n{}\r\n--b--\r\nepilogue"));
    ASSERT_EQ(parts.size(), 2);
    EXPECT_EQ(parts[0].bytes, "one\r\n--bb");
    EXPECT_EQ(parts[1].type, "application/json");
    EXPECT_EQ(parts[1].bytes, "{}");
}

TEST(Parts, TextLosesNoByteToAWrongLabel) {
    const auto text_of = [](std::string_view charset, std::string bytes) {
        return Part{"text/plain", fmt::format("text/plain; charset={}", charset), std::move(bytes)}.text();
    };
    EXPECT_EQ(text_of("us-ascii", "Zo\xC3\xAB"), "Zoë");
    EXPECT_EQ(text_of("iso-8859-1", "\x80"), "€");
    EXPECT_EQ(text_of("utf-8", std::string("a\0bcd", 5)), std::string("a\0bcd", 5));
}

TEST(Html, GivesWhatAReaderSees) {
    EXPECT_HAS(html_to_text("<style>p{}</style><!-- x --><p>a&nbsp;&quot;<b>b</b>&#x22;<br>c</p>"), "a \"b\"\nc");
    EXPECT_HAS(html_to_text("<div>new</div><blockquote>old<br>older</blockquote>"), "> old\n> older");
}

TEST(Html, FollowsWordAndIgnoresACharsetInside) {
    EXPECT_EQ(trim(html_to_text("<meta charset=koi8-r><![if !supportLists]>Zoë<![endif]><o:p></o:p> <i>a</i> < b")),
              "Zoë a < b");
    EXPECT_EQ(trim(html_to_text("<p>\xEB Zoë")), "\xFF Zoë");
    EXPECT_HAS(html_to_text("<html><body>a</body></html><pre>b  c</pre>"), "b  c");
}

TEST(Parts, NamesAreDecodedAndNoAddressOfAnEnclosedMessageIsParsed) {
    std::string groups;
    for (int line = 0; line < 50'000; ++line) {
        groups += " g:\r\n";
    }
    const auto parts =
        value_or_throw(parts_in("Content-Type: message/rfc822\r\n\r\nTo:" + groups +
                                "Content-Disposition: inline; filename*=iso-8859-1\'\'Zo%EB.pub\r\n\r\nkey"));
    ASSERT_EQ(parts.size(), 1);
    EXPECT_TRUE(parts[0].is_enclosed && parts[0].is_file);
    EXPECT_EQ(parts[0].file_name, "Zoë.pub");
}

TEST(Parts, PaddingEndsNoRunOfEncodedWords) {
    const std::string words = "=?utf-8?b?Wm/Dqw==?=\r\n =?utf-8?b?LnB1Yg==?=";
    EXPECT_EQ(searchable_text(words + " \t is  here"), "Zoë.pub is here");
    EXPECT_EQ(value_or_throw(parts_in("Content-Type: text/plain; name=\"" + words + "\"\r\n\r\n")).at(0).file_name,
              "Zoë.pub");
}

TEST(Parts, NoBoundaryMayHideTheFirstWords) {
    const auto is_borne_out = [](std::string_view body) {
        std::string_view header = "Content-Type: multipart/mixed; boundary=b\r\n\r\n";
        return bears_out_its_type(value_or_throw(Headers::take(header)), body);
    };
    EXPECT_TRUE(is_borne_out("--b\r\n\r\nwords\r\n--b--\r\n"));
    EXPECT_TRUE(is_borne_out("This is MIME.\r\n--b\r\nContent-Type: text/plain\r\n\r\nwords\r\n--b--\r\n"));
    EXPECT_FALSE(is_borne_out("Do not do this:\r\n--b\r\n\r\n{}\r\n"));
    EXPECT_FALSE(is_borne_out("--b\r\nDo not do this\r\n--b\r\n\r\n{}\r\n"));
    EXPECT_FALSE(is_borne_out(std::string(5000, 'x') + "--b\r\n\r\n{}\r\n"));
}

TEST(Sender, AMessageIdIsRepeatedOnlyIfItIsHarmless) {
    const auto id_in = [](std::string_view header) { return message_id_of(value_or_throw(Headers::take(header))); };
    EXPECT_EQ(id_in("Message-Id:\r\n <a.1@example.com>\r\n\r\n"), "<a.1@example.com>");
    EXPECT_EQ(id_in("Message-ID: <a\rBcc:b@example.com>\r\n\r\n"), "");
    EXPECT_EQ(id_in("Message-ID: <{\"token\":\"a\"}@example.com>\r\n\r\n"), "");
}

TEST(Compose, TextThatIsNotSevenBitComesBackWhole) {
    for (const std::string& text : {std::string("Zoë\r\n"), std::string(2000, 'a')}) {
        const std::string entity = text_entity(text);
        EXPECT_TRUE(is_ascii(entity) && !contains(entity, std::string(100, 'a')));
        EXPECT_EQ(value_or_throw(parts_in(entity)).at(0).text(), text);
    }
}

TEST(Compose, RefusesALineBreakInAHeader) {
    EXPECT_THROW(compose({.subject = "a\r\nBcc: b@example.com"}, text_entity("")), Failure);
}

}  // namespace
}  // namespace dka::message
