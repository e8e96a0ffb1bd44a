#include "dka/reader/mime/parts.hpp"

#include <span>

#include "dka/base/base/text.hpp"
#include "entity.hpp"
#include "smime.hpp"
#include "transfer.hpp"

namespace dka::mime {
namespace {

using namespace message;

constexpr std::size_t deepest_nesting = 20;
constexpr std::size_t most_parts = 500;

// Two copies are refused only if they differ in something that is acted on.
Result<std::string> agreed_field(const Entity& entity, std::string_view name) {
    const std::vector<std::string> values = entity.values_of(name);
    const auto differ = [](const std::string& one, const std::string& other) {
        return ContentType::parse(one) != ContentType::parse(other);
    };
    if (std::ranges::adjacent_find(values, differ) != values.end()) {
        return fail("The message has more than one {} header, and they differ", name);
    }
    return values.empty() ? "" : values.front();
}

// RFC 8551 3.10
bool is_smime(std::string_view type, std::string_view file_name) {
    return type.ends_with("pkcs7-mime") ||
           (type == "application/octet-stream" && to_lower(file_name).ends_with(".p7m"));
}

class Walker {
public:
    Result<void> walk(const Entity& entity, std::size_t depth, bool is_enclosed) {
        if (depth > deepest_nesting || ++entities_ > most_parts) {
            return fail("The message has more than {} parts, or nests them more than {} deep", most_parts,
                        deepest_nesting);
        }
        if (auto bounded = entity.check_header_size(); !bounded) {
            return bounded;
        }
        const auto content_type = agreed_field(entity, "Content-Type");
        const auto encoding = agreed_field(entity, "Content-Transfer-Encoding");
        if (!content_type || !encoding) {
            return fail("{}", !content_type ? content_type.error() : encoding.error());
        }
        const ContentType label = ContentType::parse(*content_type);
        if (const std::vector<Entity> children = entity.children(); !children.empty()) {
            return walk_children(children, label.type == "multipart/related", depth, is_enclosed);
        }
        std::string bytes = decode_transfer(entity.body(), keyword_of(*encoding), label.is_flowed);
        if (label.type == "message/rfc822" || label.type == "message/global") {
            return enclosed_in(std::move(bytes)).and_then([&](const Entity& inner) {
                return walk(inner, depth + 1, true);
            });
        }
        std::string file_name = entity.file_name();
        if (const auto content = is_smime(label.type, file_name) ? signed_content(bytes) : std::nullopt) {
            std::string().swap(bytes);
            return walk(signed_entity(*content), depth + 1, is_enclosed);
        }
        const bool is_file = !file_name.empty() || entity.is_attachment();
        // RFC 2045 5.2: a missing or broken type means plain text.
        const bool is_broken = !contains(label.type, "/") || label.is_multipart();
        parts.push_back({is_broken ? "text/plain" : label.type, *content_type, std::move(bytes), is_enclosed, is_file,
                         std::move(file_name)});
        return {};
    }

    std::vector<Part> parts;

private:
    Result<void> walk_children(std::span<const Entity> children, bool are_related, std::size_t depth,
                               bool is_enclosed) {
        const std::size_t first = parts.size();
        for (const Entity& child : children) {
            if (auto walked = walk(child, depth + 1, is_enclosed); !walked) {
                return walked;
            }
        }
        for (Part& part : std::span(parts).subspan(first)) {
            part.is_embedded |= are_related && part.is_file;
        }
        return {};
    }

    // It frees the bytes, so that each level of nesting holds only one copy.
    static Result<Entity> enclosed_in(std::string&& bytes) {
        const std::string message = std::move(bytes);
        std::string_view body = message;
        return Headers::take(body).map([&](const Headers& headers) { return Entity::parse(headers, body); });
    }

    // Command-line tools sign a file as it is, without a header.
    static Entity signed_entity(std::string_view content) {
        std::string_view body = content;
        const auto headers = Headers::take(body);
        return headers && headers->has("Content-Type") ? Entity::parse(*headers, body) : Entity::parse({}, content);
    }

    std::size_t entities_ = 0;
};

}  // namespace

Result<std::vector<Part>> parts_of(const Headers& headers, std::string_view body) {
    Walker walker;
    return walker.walk(Entity::parse(headers, body), 0, false).map([&] { return std::move(walker.parts); });
}

// This looks at the text, since the tree cannot show what the parser has passed over.
bool bears_out_its_type(const Headers& headers, std::string_view body) {
    const ContentType label = ContentType::parse(headers.first("Content-Type"));
    const std::string delimiter = "--" + label.boundary;
    if (!label.is_multipart() || !contains(body, delimiter)) {
        return true;
    }
    // Mail programs write no preamble, or a note for readers that lack MIME. No other boundary comes before theirs.
    const std::string_view start = trim_front(body);
    const std::size_t dashes = start.starts_with("--") ? 0 : start.find("\n--") + 1;
    const bool has_usual_preamble = dashes == 0 || contains(to_lower(start.substr(0, start.find('\n'))), "mime");
    std::string_view first_part = start.substr(dashes);
    const bool is_first_boundary = trim(take_line(first_part)) == trim(delimiter);
    // Outlook's "-----Original Message-----" could pass for a boundary, but the fields below it are of another kind.
    const bool has_no_header = first_part.starts_with("\r\n") || first_part.starts_with('\n');
    return has_usual_preamble && is_first_boundary &&
           (has_no_header || Headers::take(first_part).value_or(Headers()).has("Content-Type"));
}

}  // namespace dka::mime
