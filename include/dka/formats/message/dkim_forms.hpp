#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>

// The forms that DKIM signs and reads, for signing and verifying alike. Lines end where they do for `Headers` and
// for MIME, so that what is verified is what is read.
namespace dka::message::dkim {

enum class Canon { simple, relaxed };

// RFC 6376 5.3: each line ends in CRLF, the last one too. A lone CR stays as it is.
std::string network_form(std::string_view text);

// RFC 6376 3.4.1 and 3.4.2. `field` is a whole header field without its last line break, and so is the result.
std::string canonical_field(std::string_view field, Canon canon);
// RFC 6376 3.4.3 and 3.4.4
std::string canonical_body(std::string_view body, Canon canon);

// RFC 6376 3.2. It points into the text that it was read from.
class Tags {
public:
    // Nothing if a tag lacks its name or its value, or comes twice.
    static std::optional<Tags> parse(std::string_view text);

    bool has(std::string_view name) const { return values_.contains(name); }
    // With the white space that it was written with.
    std::string_view raw(std::string_view name) const { return values_.at(name); }
    // Without any.
    std::string value(std::string_view name, std::string_view if_absent = "") const;
    // Whether a list with colons has this item, in either case.
    bool lists(std::string_view name, std::string_view item) const;

private:
    std::map<std::string_view, std::string_view> values_;
};

}  // namespace dka::message::dkim
