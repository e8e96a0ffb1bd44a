#include <fnmatch.h>

#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/formats/keyfile/openpgp_names.hpp"
#include "sources.hpp"

// .pub files, and the allowed_signers files of ssh-keygen(1).
namespace dka::importing {
namespace {

constexpr std::string_view ssh_kind = "OpenSSH";

// Up to the first of the separators that is outside quotes.
std::string_view take_word(std::string_view& rest, std::string_view separators) {
    std::size_t end = 0;
    for (bool is_quoted = false; end < rest.size() && (is_quoted || !contains(separators, rest.substr(end, 1)));
         ++end) {
        is_quoted = is_quoted != (rest[end] == '"');
    }
    const std::string_view word = rest.substr(0, end);
    rest = trim_front(rest.substr(std::min(end + 1, rest.size())));
    return word;
}

struct KeyLine {
    std::string_view principals;
    // These are all the words between the principals and the key.
    std::string_view options;
    // From its type on.
    std::string key;
    std::string_view comment;

    static std::optional<KeyLine> parse(std::string_view line) {
        const std::string_view whole = line;
        for (KeyLine found; !line.empty();) {
            const std::string_view word = take_word(line, " \t");
            if (line.starts_with("AAAA") &&
                (word.starts_with("ssh-") || word.starts_with("ecdsa-") || word.starts_with("sk-"))) {
                found.options = whole.substr(0, word.data() - whole.data());
                found.principals = take_word(found.options, " \t");
                found.key = fmt::format("{} {}\n", word, line);
                take_word(line, " \t");
                found.comment = line;
                return found;
            }
        }
        return std::nullopt;
    }
};

std::vector<Address> addresses_in(std::string_view comment) {
    if (auto address = openpgp::address_in_user_id(comment)) {
        return {std::move(*address)};
    }
    std::vector<Address> named;
    while (!comment.empty()) {
        if (auto address = Address::parse(take_word(comment, " \t,;()"))) {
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

// A record cannot say any of what the options do.
std::optional<std::string_view> objection_to(std::string_view options) {
    std::string now = format_iso8601(SystemClock().now()).substr(0, 19);
    std::erase_if(now, std::not_fn(is_digit));
    while (!options.empty()) {
        const std::string option = to_lower(replace_all(take_word(options, ", \t"), "\"", ""));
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
    std::size_t lines_with_options = 0;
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
            if (!line.empty() && !line.starts_with('#')) {
                add_line(fmt::format("{}, line {}", name_of(file), number), file, line);
            }
        }
    }

    void finish_other_text() {
        if (other_text_) {
            search_.offer(*std::exchange(other_text_, std::nullopt));
        }
    }

private:
    Candidate candidate(const std::string& place, Result<Address> address, const std::string& key) {
        return {search_.next_place(place), std::move(address), key, search_.source.selector, "{}", ssh_kind};
    }

    void add_line(const std::string& place, const Path& file, std::string_view line) {
        if (const auto key = KeyLine::parse(line)) {
            finish_other_text();
            add_key(place, file, *key);
            return;
        }
        has_private_key = has_private_key || contains(line, "PRIVATE KEY");
        if (!other_text_) {
            other_text_ = candidate(
                place, fail("it is not a line with an OpenSSH key; `ssh-keygen -i` converts other forms"), "");
        }
        other_text_->is_damaged = other_text_->is_damaged || looks_like_a_key(line);
        if (other_text_->bytes.size() <= search_.policy.key_limits.key_size) {
            other_text_->bytes.append(line) += '\n';
        }
        if (line.starts_with("-----END ")) {
            finish_other_text();
        }
    }

    void add_key(const std::string& place, const Path& file, const KeyLine& line) {
        // Each principal gets a copy of the key, whose comment may have any length.
        constexpr std::size_t largest_shared_key = 16 * 1024;
        ++keys;
        if (line.principals.empty()) {
            const std::string_view comment = line.comment.substr(0, search_.policy.key_limits.key_size);
            search_.offer(candidate(place, owner_of(file, comment, search_.policy.domains), line.key));
            return;
        }
        const std::string principals = replace_all(line.principals, "\"", "");
        const Exclusions exclusions(principals);
        std::optional<std::string> objection(objection_to(line.options));
        if (exclusions.has_too_many()) {
            objection = fmt::format("it excludes more than {} patterns", Exclusions::most_patterns);
        } else if (principals.find_first_not_of(',') == std::string::npos) {
            objection = "it has no address";
        } else if (contains(principals, ",") && line.key.size() > largest_shared_key) {
            objection = fmt::format("it has several principals, and a key and comment of more than {}",
                                    describe_size(largest_shared_key));
        }
        if (objection) {
            search_.skip(search_.next_place(place), *objection);
            return;
        }
        lines_with_options += line.options.empty() ? 0 : 1;
        for (std::string_view rest = principals; !rest.empty();) {
            if (const std::string_view principal = take_until(rest, ','); !principal.empty()) {
                search_.offer(candidate(place, address_of(principal, exclusions), line.key));
            }
        }
    }

    Search& search_;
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
        files.finish_other_text();
    }
    if (files.keys == 0 && !files.has_private_key) {
        throw Failure("{} holds no line with an OpenSSH key; {}", name_of(path),
                      is_folder(path) ? advice_on_folder(path, Format::ssh) : advice_on_file(beginning, Format::ssh));
    }
    if (files.lines_with_options > 0) {
        search.report.notes.push_back(
            fmt::format("Options such as namespaces are not kept; lines that have them: {}", files.lines_with_options));
    }
}

}  // namespace dka::importing
