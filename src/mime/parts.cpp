#include "dka/mime/parts.hpp"

#include <span>

#include "dka/base/text.hpp"
#include "dka/mime/encoded_words.hpp"
#include "smime.hpp"
#include "transfer.hpp"

namespace dka::mime {
namespace {

using namespace mail;

constexpr std::size_t deepest_nesting = 20;
constexpr std::size_t most_parts = 500;

// The pieces between the delimiter lines (RFC 2046 5.1.1), or one more than `limit`. A missing last delimiter is
// forgiven.
std::vector<std::string_view> split_multipart(std::string_view body, const std::string& boundary, std::size_t limit) {
    std::vector<std::string_view> pieces;
    const char* start = nullptr;
    const char* end = nullptr;
    while (!body.empty() && pieces.size() <= limit) {
        std::string_view line = take_line(body);
        const char* line_end = line.data() + line.size();
        const bool has_boundary = take_prefix(line, "--") && take_prefix(line, boundary);
        const bool is_last = has_boundary && take_prefix(line, "--");
        if (!has_boundary || !trim(line).empty()) {
            end = line_end;
            continue;
        }
        if (start != nullptr) {
            pieces.emplace_back(start, end);
        }
        if (is_last || body.empty()) {
            return pieces;
        }
        start = end = body.data();
    }
    if (start != nullptr) {
        pieces.emplace_back(start, end);
    }
    return pieces;
}

// Two copies are refused only if they differ in something that is acted on.
Result<std::string> agreed_field(const Headers& headers, std::string_view name) {
    const auto meaning_of = [](const std::string& value) {
        const auto setting = [&](std::string_view parameter) { return to_lower(parameter_of(value, parameter)); };
        return std::array{keyword_of(value), parameter_of(value, "boundary"), setting("charset"), setting("format"),
                          setting("delsp")};
    };
    std::string first = headers.first(name);
    const auto meaning = headers.count(name) > 1 ? std::optional(meaning_of(first)) : std::nullopt;
    for (const Field& field : headers.fields()) {
        if (meaning && equals_nocase(field.name, name) && meaning_of(field.value()) != meaning) {
            return fail("The message has more than one {} header, and they differ", name);
        }
    }
    return first;
}

std::string file_name_in(const Headers& headers) {
    const std::string name = parameter_of(headers.first("Content-Disposition"), "filename");
    return searchable_text(name.empty() ? parameter_of(headers.first("Content-Type"), "name") : name);
}

// RFC 8551 3.10
bool is_smime(std::string_view type, std::string_view file_name) {
    return type.ends_with("pkcs7-mime") ||
           (type == "application/octet-stream" && to_lower(file_name).ends_with(".p7m"));
}

class Walker {
public:
    Result<void> walk(const Headers& headers, std::string_view body, std::size_t depth, bool is_enclosed) {
        if (depth > deepest_nesting || ++entities_ > most_parts) {
            return fail("The message has more than {} parts, or nests them more than {} deep", most_parts,
                        deepest_nesting);
        }
        const auto content_type = agreed_field(headers, "Content-Type");
        const auto encoding = agreed_field(headers, "Content-Transfer-Encoding");
        if (!content_type || !encoding) {
            return fail("{}", !content_type ? content_type.error() : encoding.error());
        }
        std::string type = keyword_of(*content_type);
        if (type.starts_with("multipart/")) {
            const auto pieces = split_multipart(body, parameter_of(*content_type, "boundary"), most_parts);
            if (!pieces.empty()) {
                const std::size_t first = parts.size();
                return walk_each(pieces, depth, is_enclosed).map([&] {
                    for (Part& part : std::span(parts).subspan(first)) {
                        part.is_embedded |= type == "multipart/related" && part.is_file;
                    }
                });
            }
        }
        std::string bytes = decode_transfer(body, keyword_of(*encoding),
                                            equals_nocase(parameter_of(*content_type, "format"), "flowed"));
        if (type == "message/rfc822" || type == "message/global") {
            // An unencoded message is walked where it lies, so that nesting does not multiply the memory.
            if (bytes.size() == body.size()) {
                std::string().swap(bytes);
                return walk_each({body}, depth, true);
            }
            return walk_each({bytes}, depth, true);
        }
        std::string file_name = file_name_in(headers);
        if (const auto content = is_smime(type, file_name) ? signed_content(bytes) : std::nullopt) {
            std::string().swap(bytes);
            return walk_signed(*content, depth, is_enclosed);
        }
        const bool is_file = !file_name.empty() || keyword_of(headers.first("Content-Disposition")) == "attachment";
        // RFC 2045 5.2: a missing or broken type means plain text.
        const bool is_broken = !contains(type, "/") || type.starts_with("multipart/");
        parts.push_back({is_broken ? "text/plain" : std::move(type), *content_type, std::move(bytes), is_enclosed,
                         is_file, std::move(file_name)});
        return {};
    }

    std::vector<Part> parts;

private:
    // Command-line tools sign a file as it is, without a header.
    Result<void> walk_signed(std::string_view content, std::size_t depth, bool is_enclosed) {
        std::string_view body = content;
        const auto headers = Headers::take(body);
        return headers && headers->has("Content-Type") ? walk(*headers, body, depth + 1, is_enclosed)
                                                       : walk(Headers(), content, depth + 1, is_enclosed);
    }

    Result<void> walk_each(const std::vector<std::string_view>& pieces, std::size_t depth, bool is_enclosed) {
        for (std::string_view piece : pieces) {
            const auto headers = Headers::take(piece);
            if (!headers) {
                return tl::unexpected(headers.error());
            }
            if (auto walked = walk(*headers, piece, depth + 1, is_enclosed); !walked) {
                return walked;
            }
        }
        return {};
    }

    std::size_t entities_ = 0;
};

}  // namespace

Result<std::vector<Part>> parts_of(const Headers& headers, std::string_view body) {
    Walker walker;
    return walker.walk(headers, body, 0, false).map([&] { return std::move(walker.parts); });
}

bool bears_out_its_type(const Headers& headers, std::string_view body) {
    const std::string type = headers.first("Content-Type");
    const auto pieces = keyword_of(type).starts_with("multipart/")
                            ? split_multipart(body, parameter_of(type, "boundary"), 0)
                            : std::vector<std::string_view>();
    if (pieces.empty()) {
        return true;
    }
    // Mail programs write no preamble, or a note for readers that lack MIME. No other boundary comes before theirs.
    std::string_view first = pieces.front();
    const std::string_view start = trim_front({body.begin(), first.begin()});
    const std::size_t dashes = start.starts_with("--") ? 0 : start.find("\n--") + 1;
    const bool has_usual_preamble = dashes == 0 || contains(to_lower(start.substr(0, start.find('\n'))), "mime");
    const bool is_first_boundary = start.find('\n', dashes) == start.size() - 1;
    // Outlook's "-----Original Message-----" could pass for a boundary, but the fields below it are of another kind.
    const Headers own = Headers::take(first).value_or(Headers());
    return has_usual_preamble && is_first_boundary && (own.has("Content-Type") || own.fields().empty());
}

}  // namespace dka::mime
