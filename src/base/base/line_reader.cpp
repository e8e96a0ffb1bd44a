#include "dka/base/base/line_reader.hpp"

#include "dka/base/base/text.hpp"

namespace dka {

Result<std::optional<std::string_view>> LineReader::next() {
    ++line_number_;
    for (std::size_t searched = 0; text_.find('\n', start_ + searched) == text_.npos;) {
        text_.erase(0, std::exchange(start_, 0));
        searched = text_.size();
        if ((has_ended_ || searched > longest_line_) && contains(trim(text_), "\r")) {
            return fail("its lines end in a carriage return alone; save it with LF or CRLF line ends");
        }
        if (has_ended_) {
            break;
        }
        if (searched > longest_line_) {
            return fail("the line is longer than {}", describe_size(longest_line_));
        }
        if (const auto more = read_more(); !more) {
            return fail("{}", more.error());
        }
    }
    std::string_view rest = std::string_view(text_).substr(start_);
    if (rest.empty()) {
        return std::nullopt;
    }
    std::string_view line = take_line(rest);
    start_ = text_.size() - rest.size();
    // Files that were joined with cat keep their byte-order marks.
    take_prefix(line, "\uFEFF");
    return line;
}

Result<std::string_view> LineReader::unread() {
    while (start_ == text_.size() && !has_ended_) {
        text_.erase(0, std::exchange(start_, 0));
        if (const auto more = read_more(); !more) {
            return fail("{}", more.error());
        }
    }
    return std::string_view(text_).substr(start_);
}

void LineReader::skip(std::size_t count) {
    line_number_ += std::ranges::count(std::string_view(text_).substr(start_, count), '\n');
    start_ += count;
}

Result<void> LineReader::read_more() {
    const auto count = file_.read_more(undecoded_);
    if (!count) {
        return fail("{}", count.error());
    }
    bytes_read_ += *count;
    has_ended_ = *count == 0;
    std::string_view bytes = undecoded_;
    if (!encoding_) {
        if (bytes.size() < 4 && !has_ended_) {
            return {};
        }
        encoding_ = take_encoding_mark(bytes);
    }
    if (encoding_ != Encoding::utf16le && encoding_ != Encoding::utf16be) {
        text_ += bytes;
        undecoded_.clear();
        return {};
    }
    // Half a code unit, or half a surrogate pair, waits for the rest.
    std::size_t whole = has_ended_ ? bytes.size() : bytes.size() / 2 * 2;
    if (!has_ended_ && whole > 0 && (bytes[whole - (encoding_ == Encoding::utf16le ? 1 : 2)] & 0xFC) == 0xD8) {
        whole -= 2;
    }
    return utf16_to_utf8(bytes.substr(0, whole), *encoding_).map([&](const std::string& decoded) {
        text_ += decoded;
        undecoded_ = std::string(bytes.substr(whole));
    });
}

}  // namespace dka
