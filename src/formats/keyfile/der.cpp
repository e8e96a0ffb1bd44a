#include "der.hpp"

#include <algorithm>

namespace dka::keyfile::der {

std::vector<Element> elements_in(std::string_view bytes) {
    std::vector<Element> elements;
    for (Cursor cursor(bytes); cursor.has_more();) {
        const std::string_view start = cursor.rest();
        const auto tag = static_cast<char>(cursor.number(1));
        const std::uint32_t first = cursor.number(1);
        const std::string_view content = first < 0x80 ? cursor.bytes(first) : cursor.counted(first - 0x80);
        if (!cursor.is_sound() || first == 0x80 || first > 0x84) {
            break;
        }
        elements.push_back({tag, content, start.substr(0, start.size() - cursor.rest().size())});
    }
    return elements;
}

std::string tags_of(const std::vector<Element>& elements) {
    std::string tags(elements.size(), '\0');
    std::ranges::transform(elements, tags.begin(), &Element::tag);
    return tags;
}

std::string encoded(char tag, std::string_view content) {
    std::string length = big_endian(content.size(), 4);
    length.erase(0, std::min<std::size_t>(length.find_first_not_of('\0'), 3));
    return tag + (content.size() < 0x80 ? length : static_cast<char>(0x80 + length.size()) + length).append(content);
}

std::vector<Element> certified_fields(std::string_view bytes) {
    const auto outer = elements_in(bytes.starts_with(sequence) ? bytes : "");
    const auto members = elements_in(outer.empty() ? "" : outer.front().content);
    const auto fields = elements_in(tags_of(members) == "\x30\x30\x03" ? members.front().content : "");
    const std::size_t start = tags_of(fields).find("\x02\x30\x30\x30\x30\x30");
    return {fields.begin() + static_cast<std::ptrdiff_t>(std::min(start, fields.size())), fields.end()};
}

std::vector<std::string_view> values_of(std::string_view type, std::string_view list) {
    std::vector<std::string_view> values;
    for (const Element& item : elements_in(list)) {
        if (const auto parts = elements_in(item.content); parts.size() > 1 && parts.front().content == type) {
            values.push_back(parts.back().content);
        }
    }
    return values;
}

std::vector<Element> extension_of(std::string_view type, const std::vector<Element>& fields) {
    constexpr char extensions_tag = '\xA3';
    const auto inside = [](std::string_view element) {
        const auto elements = elements_in(element);
        return elements.empty() ? "" : elements.front().content;
    };
    const auto values = values_of(type, fields.back().tag == extensions_tag ? inside(fields.back().content) : "");
    return elements_in(values.empty() ? "" : inside(values.front()));
}

}  // namespace dka::keyfile::der
