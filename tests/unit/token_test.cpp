#include "dka/formats/protocol/token.hpp"

#include "support.hpp"

namespace dka {
namespace {

const std::string token = "Zq3xVb81LmKpw7TrY0cHdN5uEaS9gJf2WoXi4RtB";

std::string stars(std::size_t count) {
    std::string text(count, '*');
    return text;
}

TEST(Masking, HidesWhatCouldBeATokenAndLeavesWhatAnOperatorNeeds) {
    EXPECT_EQ(mask_tokens("451 https://a/#token=" + token + "&b"), "451 https://a/#token=" + stars(40) + "&b");
    EXPECT_EQ(mask_tokens("token%3D" + token), "token%" + stars(42));
    EXPECT_EQ(mask_tokens(token + " " + token), stars(40) + " " + stars(40));
    for (const char* text : {"", "250 2.0.0 Ok: queued as 4Xk9Tz1Lm2Qp3Rs", "0123456789ABCDEF0123456789ABCDEF01234567",
                             "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef"}) {
        EXPECT_EQ(mask_tokens(text), text);
    }
}

TEST(Masking, FindsATokenOfTheMessageHoweverItIsQuoted) {
    const std::string message = "Subject: a\r\n\r\ntoken=3D" + token.substr(0, 9) + "=\r\n" + token.substr(9) + "\r\n";
    EXPECT_EQ(mask_tokens("url " + to_lower(token), message), "url " + stars(40));
    EXPECT_EQ(mask_tokens(token.substr(0, 33) + "...", message), stars(33) + "...");
    EXPECT_EQ(mask_tokens(token.substr(0, 15) + " " + token.substr(15), message), stars(15) + " " + stars(25));
    EXPECT_EQ(mask_tokens("550 Subject: a", message), "550 Subject: a");
}

TEST(Masking, InAMailTouchesOnlyRealTokens) {
    const auto masked = [](const std::string& mail) {
        return mask_tokens_if(mail, [](std::string_view word) { return word == token; });
    };
    const std::string other = "A" + token.substr(1);
    EXPECT_EQ(masked(other + "\r\n" + token + "\r\n"), other + "\r\n" + stars(40) + "\r\n");
    for (const std::string escape : {"=0A=\r\n", "=0D=0A", "=C2=A0", "%23token%3d", "%253D"}) {
        EXPECT_EQ(masked(escape + token + "=0A=\r\n"), escape + stars(40) + "=0A=\r\n");
    }
    EXPECT_EQ(masked("token=3D" + token.substr(0, 9) + "=\r\n" + token.substr(9) + "&"),
              "token=3D" + stars(9) + "=\r\n" + stars(31) + "&");
}

}  // namespace
}  // namespace dka
