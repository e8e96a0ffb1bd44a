#include "dka/formats/message/compose.hpp"

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/result.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"

namespace dka::message {
namespace {

// RFC 5322 2.1.1 allows 998, and some servers break earlier.
constexpr std::size_t longest_line = 900;
constexpr std::size_t longest_message_id = 250;

bool needs_encoding(std::string_view text) {
    while (!text.empty()) {
        const std::string_view line = take_line(text);
        if (line.size() > longest_line || !is_ascii(line)) {
            return true;
        }
    }
    return false;
}

// RFC 2045 6.7. Unlike base64, it leaves the token's line to programs that do not decode.
std::string quoted_printable(std::string_view text) {
    constexpr std::size_t longest_encoded_line = 76;
    std::string encoded;
    while (!text.empty()) {
        const bool has_line_end = contains(text, "\n");
        const std::string_view line = take_line(text);
        std::size_t column = 0;
        for (const char& c : line) {
            const bool is_plain = (c > ' ' && c <= '~' && c != '=') || (c == ' ' && &c != &line.back());
            const std::string piece = is_plain ? std::string(1, c) : '=' + to_upper(hex_encode({&c, 1}));
            if (column + piece.size() >= longest_encoded_line) {
                encoded += "=\r\n";
                column = 0;
            }
            encoded += piece;
            column += piece.size();
        }
        encoded += has_line_end ? "\r\n" : "=\r\n";
    }
    return encoded;
}

void add_field(std::string& message, std::string_view name, std::string_view value) {
    if (value.find_first_of("\r\n") != std::string_view::npos) {
        throw Failure("the {} header of an outgoing mail holds a line break", name);
    }
    if (!value.empty()) {
        message.append(name).append(": ").append(value).append("\r\n");
    }
}

}  // namespace

bool is_harmless_message_id(std::string_view id) {
    const auto is_plain = [](char c) { return is_alnum(c) || contains("!#$%&*+-/=?^_|~.@[]", {&c, 1}); };
    return id.size() > 2 && id.size() <= longest_message_id && id.starts_with('<') && id.ends_with('>') &&
           std::all_of(id.begin() + 1, id.end() - 1, is_plain);
}

std::string display_name(std::string_view name) {
    if (is_ascii(name) && !contains(name, "=?")) {
        return fmt::format("\"{}\"", replace_all(replace_all(name, "\\", "\\\\"), "\"", "\\\""));
    }
    // RFC 2047 2 and 5: a word has at most 75 letters, and only whole characters.
    constexpr std::size_t bytes_a_word = 42;
    std::vector<std::string> words;
    while (!name.empty()) {
        const std::string_view start = name;
        while (!name.empty() && start.size() - name.size() < bytes_a_word) {
            take_character(name);
        }
        words.push_back(fmt::format("=?UTF-8?B?{}?=", base64_encode(start.substr(0, start.size() - name.size()))));
    }
    return join(words, " ");
}

std::string text_entity(std::string_view text, std::string_view type) {
    const bool is_encoded = needs_encoding(text);
    std::string entity;
    add_field(entity, "Content-Type", type);
    add_field(entity, "Content-Transfer-Encoding", is_encoded ? "quoted-printable" : "7bit");
    return entity + "\r\n" + (is_encoded ? quoted_printable(with_lf(text)) : with_crlf(text));
}

std::string binary_entity(std::string_view bytes, std::string_view type) {
    constexpr std::size_t bytes_per_line = 57;
    std::string entity;
    add_field(entity, "Content-Type", type);
    add_field(entity, "Content-Transfer-Encoding", "base64");
    for (std::size_t start = 0; start < bytes.size(); start += bytes_per_line) {
        entity.append("\r\n").append(base64_encode(bytes.substr(start, bytes_per_line)));
    }
    return entity + "\r\n";
}

std::string compose(const Heading& heading, std::string_view entity) {
    std::string message;
    add_field(message, "From", heading.from);
    add_field(message, "To", heading.to);
    add_field(message, "Subject", heading.subject);
    add_field(message, "Date", format_mail_date(heading.date));
    add_field(message, "Message-ID", heading.message_id);
    for (const auto& [name, value] : heading.more) {
        add_field(message, name, value);
    }
    add_field(message, "MIME-Version", "1.0");
    return message.append(entity);
}

}  // namespace dka::message
