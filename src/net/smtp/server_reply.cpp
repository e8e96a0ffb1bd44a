#include "dka/net/smtp/server_reply.hpp"

#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"

namespace dka::smtp {
namespace {

constexpr std::size_t largest_reply = 64 * 1024;
constexpr std::size_t most_lines = 200;
constexpr std::size_t longest_description = 1000;

std::optional<int> code_of(std::string_view line) {
    const auto code = parse_number(line.substr(0, 3));
    const bool is_delimited = line.size() <= 3 || line[3] == ' ' || line[3] == '-';
    return is_delimited && code >= 200U && code < 600U ? std::optional(static_cast<int>(*code)) : std::nullopt;
}

}  // namespace

Result<std::optional<ServerReply>> ServerReply::take(std::string_view& input) {
    ServerReply reply;
    for (std::string_view rest = input.substr(0, largest_reply);
         contains(rest, "\n") && reply.lines.size() < most_lines;) {
        const std::string_view line = take_line(rest);
        const auto code = code_of(line);
        if (!code) {
            return fail("it does not speak SMTP: {}", printable_ascii(line, 100));
        }
        reply.code = *code;
        reply.lines.emplace_back(trim(line.substr(std::min<std::size_t>(line.size(), 4))));
        if (line.size() == 3 || line[3] == ' ') {
            input.remove_prefix(std::min(input.size(), largest_reply) - rest.size());
            return reply;
        }
    }
    if (input.size() >= largest_reply || reply.lines.size() == most_lines) {
        return fail("its reply is longer than {} or {} lines", describe_size(largest_reply), most_lines);
    }
    return std::nullopt;
}

std::string_view ServerReply::status() const {
    std::string_view line = lines.front();
    const std::string_view word = take_until(line, ' ');
    const bool is_status = word.size() >= 5 && word[0] - '0' == code / 100 && word[1] == '.' &&
                           std::ranges::count(word, '.') == 2 && word.find_first_not_of("0123456789.") == word.npos;
    return is_status ? word : "";
}

std::string ServerReply::str() const {
    const std::string repeated = std::string(status()) + ' ';
    std::string text = fmt::format("{} {}", code, lines.front());
    for (std::string_view line : std::span(lines).subspan(1)) {
        take_prefix(line, repeated);
        text.append(" ").append(trim(line));
    }
    return printable_ascii(trim(text), longest_description);
}

std::optional<std::vector<std::string>> ServerReply::extension(std::string_view keyword) const {
    std::optional<std::vector<std::string>> parameters;
    for (const std::string& line : std::span(lines).subspan(1)) {
        // Old servers write AUTH=LOGIN.
        const std::string lower = to_lower(replace_all(line, "=", " "));
        std::string_view words = lower;
        if (equals_nocase(take_until(words, ' '), keyword)) {
            std::vector<std::string>& found = parameters ? *parameters : parameters.emplace();
            while (!words.empty()) {
                found.emplace_back(take_until(words, ' '));
            }
        }
    }
    return parameters;
}

}  // namespace dka::smtp
