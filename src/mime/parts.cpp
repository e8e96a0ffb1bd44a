#include "dka/mime/parts.hpp"

#include "dka/base/text.hpp"
#include "gmime.hpp"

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

class Walker {
public:
    Result<void> walk(const Headers& headers, std::string_view body, std::size_t depth, bool is_enclosed) {
        if (depth > deepest_nesting || ++entities_ > most_parts) {
            return fail("The message has more than {} parts, or nests them more than {} deep", most_parts,
                        deepest_nesting);
        }
        const auto content_type = headers.only("Content-Type");
        const auto encoding = headers.only("Content-Transfer-Encoding");
        if (!content_type || !encoding) {
            return fail("{}", !content_type ? content_type.error() : encoding.error());
        }
        std::string type = keyword_of(*content_type);
        if (type.starts_with("multipart/")) {
            const auto pieces = split_multipart(body, parameter_of(*content_type, "boundary"), most_parts);
            if (!pieces.empty()) {
                return walk_each(pieces, depth, is_enclosed);
            }
        }
        std::string bytes = decode_transfer(body, keyword_of(*encoding));
        if (type == "message/rfc822" || type == "message/global") {
            // An unencoded message is walked where it lies, so that nesting does not multiply the memory.
            if (bytes.size() == body.size()) {
                std::string().swap(bytes);
                return walk_each({body}, depth, true);
            }
            return walk_each({bytes}, depth, true);
        }
        // RFC 2045 5.2: a missing or broken type means plain text.
        const bool is_broken = !contains(type, "/") || type.starts_with("multipart/");
        parts.push_back({is_broken ? "text/plain" : std::move(type), *content_type, std::move(bytes), is_enclosed});
        return {};
    }

    std::vector<Part> parts;

private:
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

}  // namespace dka::mime
