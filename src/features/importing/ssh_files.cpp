#include <fnmatch.h>

#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/formats/keyfile/openpgp_names.hpp"
#include "dka/formats/keyfile/ssh_line.hpp"
#include "sources.hpp"

// .pub files, and the allowed_signers files of ssh-keygen(1).
namespace dka::importing {
namespace {

constexpr std::string_view ssh_kind = "OpenSSH";

using keyfile::take_ssh_word;

struct KeyLine {
    std::string_view principals;
    // They are joined by commas, as OpenSSH wants them.
    std::string options;
    // It is the line from its options on.
    std::string key;
    std::string_view comment;

    static std::optional<KeyLine> parse(std::string_view line) {
        // A key that lacks its type gets it when it is tidied.
        if (!keyfile::ssh_type_in(line).empty()) {
            KeyLine bare{.key = fmt::format("{}\n", line)};
            take_ssh_word(line);
            bare.comment = line;
            return bare;
        }
        auto words = keyfile::SshLine::parse(line);
        if (!words) {
            return std::nullopt;
        }
        KeyLine found{.comment = words->comment};
        if (std::string_view rest = words->before; !keyfile::are_ssh_options(take_ssh_word(rest))) {
            found.principals = take_ssh_word(words->before);
        }
        while (!words->before.empty()) {
            found.options.append(found.options.empty() ? "" : ",").append(take_ssh_word(words->before, ", \t"));
        }
        found.key = fmt::format("{}{}{} {}\n", found.options, found.options.empty() ? "" : " ", words->type,
                                std::string_view(words->letters.begin(), line.end()));
        return found;
    }
};

std::vector<Address> addresses_in(std::string_view comment) {
    if (auto address = openpgp::address_in_user_id(comment)) {
        return {std::move(*address)};
    }
    std::vector<Address> named;
    while (!comment.empty()) {
        if (auto address = Address::parse(take_ssh_word(comment, " \t,;()"))) {
            named.push_back(std::move(*address));
        }
    }
    return named;
}

Result<Address> owner_of(const Path& file, std::string_view comment, const std::vector<Domain>& domains) {
    const std::vector<Address> named = addresses_in(comment);
    const Path whole = file == "-" ? Path() : std::filesystem::absolute(file).lexically_normal();
    for (const Path& name :
         {whole.extension() == ".pub" ? whole.stem() : whole.filename(), whole.parent_path().filename()}) {
        auto address = Address::parse(name.string());
        if (!address) {
            continue;
        }
        // A comment usually names a machine, which says nothing.
        const auto is_another = [&](const Address& each) {
            return is_among(each.domain(), domains) && each.folded() != address->folded();
        };
        if (const auto other = std::ranges::find_if(named, is_another); other != named.end()) {
            return fail("its file is named after {}, and its comment names {}; make them agree", address->str(),
                        other->str());
        }
        return address;
    }
    if (named.size() != 1) {
        return fail("it has {}; name its file like alice@example.com.pub",
                    named.empty() ? "no address" : "several addresses in its comment");
    }
    return named.front();
}

std::optional<std::string_view> objection_to(std::string_view options) {
    std::string now = format_iso8601(SystemClock().now()).substr(0, 19);
    std::erase_if(now, std::not_fn(is_digit));
    while (!options.empty()) {
        const std::string option = to_lower(replace_all(take_ssh_word(options, ", \t"), "\"", ""));
        if (option == "cert-authority") {
            return "it is the key of a certificate authority, not of a person";
        }
        if (std::string_view end = option; take_prefix(end, "valid-before=") && take_until(end, 'z') <= now) {
            return "its valid-before has passed; if it was imported earlier, see that it is removed";
        }
        if (std::string_view start = option; take_prefix(start, "valid-after=") && take_until(start, 'z') > now) {
            return "its valid-after has not come";
        }
        if (contains(option, "@") && !contains(option, "=")) {
            return "there is a space among its principals";
        }
    }
    return std::nullopt;
}

// The principals of a line that start with an exclamation mark.
class Exclusions {
public:
    // Each pattern is tried on each principal, so there must be few.
    static constexpr std::size_t most_patterns = 100;

    explicit Exclusions(std::string_view principals) {
        while (!principals.empty() && !has_too_many()) {
            if (std::string_view other = take_until(principals, ','); take_prefix(other, "!")) {
                if (other.find_first_of("*?[\\") == other.npos) {
                    names_.push_back(other);
                } else {
                    patterns_.emplace_back(other);
                }
            }
        }
        std::ranges::sort(names_);
    }

    bool has_too_many() const { return patterns_.size() > most_patterns; }

    bool hold(const std::string& principal) const {
        const auto matches = [&](const std::string& pattern) {
            return ::fnmatch(pattern.c_str(), principal.c_str(), 0) == 0;
        };
        return std::ranges::binary_search(names_, std::string_view(principal)) ||
               std::ranges::any_of(patterns_, matches);
    }

private:
    std::vector<std::string_view> names_;
    std::vector<std::string> patterns_;
};

// The error is why a principal has no key here.
Result<Address> address_of(std::string_view principal, const Exclusions& exclusions) {
    const bool is_pattern = principal.starts_with('!') || principal.find_first_of("*?") != principal.npos;
    auto address = Address::parse(principal);
    if (is_pattern || !address || contains(principal, "=")) {
        return fail("it has no address: \"{}\" is {}", principal.substr(0, 100), is_pattern ? "a pattern" : "not one");
    }
    return exclusions.hold(std::string(principal)) ? fail("the same line excludes {}", principal) : address;
}

class SshFiles {
public:
    explicit SshFiles(Search& search) : search_(search) {}

    std::size_t keys = 0;
    bool has_private_key = false;

    void add_file(const Path& file, TextFile& text) {
        for (std::size_t number = 1; !text.window().empty(); ++number) {
            std::string_view rest = text.window();
            const std::size_t end = rest.find('\n');
            if (end == rest.npos && text.has_more()) {
                throw UnreadableFile("{}, line {} is longer than {}; {}", name_of(file), number,
                                     describe_size(rest.size()), advice_on_file(text.beginning(), Format::ssh));
            }
            const std::string plain = with_plain_spaces(rest.substr(0, end));
            text.skip(end == rest.npos ? rest.size() : end + 1);
            std::string_view line = trim(plain);
            take_prefix(line, "\uFEFF");
            if (line.empty() || line.starts_with('#')) {
                continue;
            }
            if (keyfile::SshLine::parse(line) || line.starts_with("---- BEGIN ") ||
                passage_size_ > search_.policy.key_limits.key_size) {
                finish_passage(file);
            }
            passage_.emplace_back(fmt::format("{}, line {}", name_of(file), number), line);
            passage_size_ += line.size() + sizeof(passage_.back());
        }
    }

    void finish_file(const Path& file) {
        finish_passage(file);
        finish_other_text();
    }

private:
    // Several lines may be one key: wrapped, or as PuTTY saves it. Its owner is known only once it is one line again.
    void finish_passage(const Path& file) {
        std::string text;
        for (const auto& [place, line] : passage_) {
            text.append(line) += '\n';
        }
        const std::string mended = passage_.size() > 1 && contains(text, "AAAA")
                                       ? search_.reader.ask(requests::TidyKeyFiles{{text}}).front().bytes
                                       : text;
        auto next = passage_.begin();
        for (std::string_view rest = mended; !rest.empty();) {
            // A line that is as it was keeps its number, and any other gets that of the first one not yet seen.
            const std::string_view line = take_line(rest);
            const auto same = std::find_if(next, passage_.end(), [&](const auto& each) { return each.second == line; });
            add_line((same != passage_.end() ? same : std::min(next, passage_.end() - 1))->first, file, line);
            next = same != passage_.end() ? same + 1 : next;
        }
        passage_.clear();
        passage_size_ = 0;
    }

    void finish_other_text() {
        if (other_text_) {
            search_.offer(*std::exchange(other_text_, std::nullopt));
        }
    }

    Candidate candidate(const std::string& place, Result<Address> address, const std::string& key) {
        return {search_.next_place(place), std::move(address), key, search_.source.selector, "{}", ssh_kind};
    }

    void add_line(const std::string& place, const Path& file, std::string_view line) {
        if (const auto key = KeyLine::parse(line)) {
            finish_other_text();
            add_keys(place, file, line, *key);
            return;
        }
        has_private_key = has_private_key || contains(line, "PRIVATE KEY");
        if (!other_text_) {
            other_text_ = candidate(place, fail("it is not a line with an OpenSSH key"), "");
        }
        other_text_->is_damaged = other_text_->is_damaged || looks_like_a_key(line);
        if (other_text_->bytes.size() <= search_.policy.key_limits.key_size) {
            other_text_->bytes.append(line) += '\n';
        }
        if (line.starts_with("-----END ")) {
            finish_other_text();
        }
    }

    // The principal of a second key could not be told from the comment of the first.
    void add_keys(const std::string& place, const Path& file, std::string_view line, const KeyLine& first) {
        ++keys;
        const auto lines = keyfile::split_ssh_line(line);
        if (!lines || (lines->size() > 1 && !first.principals.empty())) {
            search_.skip_faulty(search_.next_place(place), std::string(has_keys_on_one_line));
            return;
        }
        for (const std::string_view each : *lines) {
            add_key(place, file, KeyLine::parse(each).value_or(KeyLine{.key = std::string(each)}));
        }
    }

    void add_key(const std::string& place, const Path& file, const KeyLine& line) {
        // Each principal gets a copy of the key, whose comment may have any length.
        constexpr std::size_t largest_shared_key = 16 * 1024;
        std::optional<std::string> objection(objection_to(line.options));
        if (line.principals.empty() && !objection) {
            const std::string_view comment = line.comment.substr(0, search_.policy.key_limits.key_size);
            search_.offer(candidate(place, owner_of(file, comment, search_.policy.domains), line.key));
            return;
        }
        const std::string principals = replace_all(line.principals, "\"", "");
        const Exclusions exclusions(principals);
        if (exclusions.has_too_many()) {
            objection = fmt::format("it excludes more than {} patterns", Exclusions::most_patterns);
        } else if (!objection && principals.find_first_not_of(',') == std::string::npos) {
            objection = "it has no address";
        } else if (contains(principals, ",") && line.key.size() > largest_shared_key) {
            objection = fmt::format("it has several principals, and a key and comment of more than {}",
                                    describe_size(largest_shared_key));
        }
        if (objection) {
            search_.skip(search_.next_place(place), *objection);
            return;
        }
        for (std::string_view rest = principals; !rest.empty();) {
            if (const std::string_view principal = take_until(rest, ','); !principal.empty()) {
                search_.offer(candidate(place, address_of(principal, exclusions), line.key));
            }
        }
    }

    Search& search_;
    // These are a key's line and the others that follow it, each behind its place.
    std::vector<std::pair<std::string, std::string>> passage_;
    std::size_t passage_size_ = 0;
    // A private key has many lines, which can only be known together.
    std::optional<Candidate> other_text_;
};

}  // namespace

void search_ssh_files(Search& search) {
    const Path& path = search.source.path;
    SshFiles files(search);
    std::string beginning;
    for (const std::string& name : is_folder(path) ? files_in(path) : std::vector{path.string()}) {
        const Path file = name;
        if (file != path && file.extension() != ".pub") {
            // It is only looked at in order to say whether it is private.
            search.offer({search.next_place(name_of(file)), fail("it is not a .pub file"),
                          read_file(file, search.policy.key_limits.key_size).value_or("")});
            continue;
        }
        search.read(file, TextFile::LineEnds::as_lf, [&](TextFile& text) {
            files.add_file(file, text);
            beginning = text.beginning();
        });
        files.finish_file(file);
    }
    if (files.keys == 0 && !files.has_private_key) {
        throw Failure("{} holds no line with an OpenSSH key; {}", name_of(path),
                      is_folder(path) ? advice_on_folder(path, Format::ssh) : advice_on_file(beginning, Format::ssh));
    }
}

}  // namespace dka::importing
