#include "dka/base/language/language.hpp"

#include "base/language/catalogue.hpp"
#include "dka/base/base/wrap.hpp"
#include "dka/base/language/wishes.hpp"
#include "dka/formats/message/compose.hpp"
#include "support.hpp"

namespace dka::language {
namespace {

TEST(Phrases, OnlyThePatternIsSearchedForPlaceholders) {
    EXPECT_EQ(phrase("{1} and {0}", "{1}", phrase("line {0}", 7)).str(), "line 7 and {1}");
    EXPECT_EQ((Phrase{"{0} {9} {a {} }{"}.str()), "{0} {9} {a {} }{");
    EXPECT_EQ(Phrase::one_a_line({phrase("a"), phrase("b")}).str(), "a\nb");
}

TEST(Phrases, ANameIsNeverTranslatedAndWhatIsUnknownStaysEnglish) {
    const Language german = Language::parse("DE_at").value();
    EXPECT_EQ(german.say(phrase("? {0} {1}", "Never", phrase("Never"))),
              fmt::format("? Never {}", german.translate("Never")));
    EXPECT_NE(german.translate("Never"), "Never");
    EXPECT_EQ(german.translate(""), "");
}

TEST(Languages, EachHasItsOwnPlurals) {
    EXPECT_EQ(Language().say(Seconds(90'061)), "1 day 1 hour");
    EXPECT_EQ(Language::parse("de")->say(Seconds(3720)), "1 Stunde 2 Minuten");
    EXPECT_EQ(Language::parse("es")->say(Seconds(0)), "0 segundos");
    EXPECT_TRUE(Language::parse("fr")->say(Seconds(0)).ends_with("seconde"));
    EXPECT_HAS(Language::parse("ja")->say(Seconds(7200)), "時間");
}

TEST(Languages, WishesComeInTheOrderOfTheirWeights) {
    EXPECT_EQ(wishes_in("en;q=0.5, de-CH (a, (b)) ,fr ; Q=0.75,ja;q=0.000,es;q=1.0,*,it;q=x,,"),
              (std::vector<std::string>{"de-ch", "es", "fr", "en"}));
    EXPECT_EQ(wishes_in(replace_all(std::string(5000, ','), ",", "a,")).size(), most_wishes);
}

TEST(Catalogues, AreReadAsEditorsSaveThem) {
    const Messages messages = read_po(
        "\xEF\xBB\xBF#, fuzzy\r\nmsgid \"\"\r\nmsgstr \"A: b\\n\"\r\n\r\n"
        "msgid \"\"\n  \"a\"\n\"\\\"b\"\nmsgstr \"\\\\\"\n"
        "msgid \"one\"\nmsgid_plural \"many\"\nmsgstr[0] \"1\"\nmsgstr[1] \"\"\n\"2\"\n"
        "#, fuzzy, c-format\nmsgid \"unsure\"\nmsgstr \"?\"\n\nmsgid \"open\"\nmsgstr \"\"\n#~ msgid \"old\"\n");
    EXPECT_EQ(messages, (Messages{{"", {"A: b\n"}}, {"a\"b", {"\\"}}, {"one", {"1", "2"}}}));
    for (const char* wrong : {"msgid \"a", "msgid a", "msgid \"", R"(msgid "a"b")", R"(msgid "\x")", R"(msgid "a\")",
                              "msgctxt \"a\"", "msgstr[1] \"a\""}) {
        EXPECT_THROW(read_po(wrong), Failure) << wrong;
    }
}

TEST(Letters, AreWrappedByColumnsAndNeverBeforeAFullStop) {
    EXPECT_EQ(wrap("äöü äöü äöü", 7), "äöü äöü\näöü\n");
    EXPECT_EQ(wrap("公開鍵です。鍵「a@example.com」へ", 10), "公開鍵で\nす。鍵\n「a@example.com」\nへ\n");
}

TEST(Letters, KeepTheirAsciiLinesWhenTheyAreEncoded) {
    EXPECT_HAS(message::text_entity("ä= \nTOKEN\n" + std::string(74, 'a') + "ä"),
               "quoted-printable\r\n\r\n=C3=A4=3D=20\r\nTOKEN\r\n" + std::string(74, 'a') + "=\r\n=C3=A4=\r\n");
}

}  // namespace
}  // namespace dka::language
