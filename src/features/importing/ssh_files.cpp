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
    // The principals, and then the options.
    std::vector<std::string_view> before;
    // From its type on.
    std::string key;
    std::string_view comment;

    static std::optional<KeyLine> parse(std::string_view line) {
        for (KeyLine found; !line.empty();) {
            const std::string_view word = take_word(line, " \t");
            if (line.starts_with("AAAA") &&
                (word.starts_with("ssh-") || word.starts_with("ecdsa-") || word.starts_with("sk-"))) {
                found.key = fmt::format("{} {}\n", word, line);
                take_word(line, " \t");
                found.comment = line;
                return found;
            }
            found.before.push_back(word);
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
        const std::string option = to_lower(replace_all(take_word(options, ","), "\"", ""));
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

// The error is why a principal has no key here.
Result<Address> address_of(std::string_view principal, std::string_view principals) {
    const bool is_pattern = principal.starts_with('!') || principal.find_first_of("*?") != principal.npos;
    auto address = Address::parse(principal);
    if (is_pattern || !address || contains(principal, "=")) {
        return fail("it has no address: \"{}\" is {}", principal.substr(0, 100), is_pattern ? "a pattern" : "not one");
    }
    while (!principals.empty()) {
        std::string_view other = take_until(principals, ',');
        if (take_prefix(other, "!") && ::fnmatch(std::string(other).c_str(), std::string(principal).c_str(), 0) == 0) {
            return fail("the same line excludes {}", principal);
        }
    }
    return address;
}

class SshFiles {
public:
    explicit SshFiles(const Search& search) : search_(search) {}

    std::vector<Candidate> candidates;
    std::size_t keys = 0;
    std::size_t lines_with_options = 0;

    void add_file(const Path& file, std::string_view bytes) {
        const std::string text = with_plain_spaces(with_lf(decode_text(bytes).value_or(std::string(bytes))));
        // A private key has many lines, which can only be known together.
        bool follows_other_text = false;
        std::string_view rest = text;
        for (std::size_t number = 1; !rest.empty(); ++number) {
            std::string_view line = trim(take_line(rest));
            take_prefix(line, "\uFEFF");
            if (line.empty() || line.starts_with('#')) {
                continue;
            }
            const std::string place = fmt::format("{}, line {}", name_of(file), number);
            const auto key = KeyLine::parse(line);
            if (key) {
                add_line(place, file, *key);
            } else if (!follows_other_text) {
                add(place, fail("it is not a line with an OpenSSH key; `ssh-keygen -i` converts other forms"), "");
            }
            if (!key) {
                candidates.back().bytes.append(line) += '\n';
            }
            follows_other_text = !key && !line.starts_with("-----END ");
        }
    }

private:
    void add(const std::string& place, Result<Address> address, const std::string& key) {
        candidates.push_back({place, std::move(address), key, search_.source.selector, "{}", ssh_kind});
    }

    void add_line(const std::string& place, const Path& file, const KeyLine& line) {
        ++keys;
        if (line.before.empty()) {
            add(place, owner_of(file, line.comment, search_.policy.domains), line.key);
            return;
        }
        for (const std::string_view options : std::span(line.before).subspan(1)) {
            if (const auto objection = objection_to(options)) {
                search_.skip(place, std::string(*objection));
                return;
            }
        }
        lines_with_options += line.before.size() > 1 ? 1 : 0;
        const std::string principals = replace_all(line.before.front(), "\"", "");
        for (std::string_view rest = principals; !rest.empty();) {
            add(place, address_of(take_until(rest, ','), principals), line.key);
        }
    }

    const Search& search_;
};

}  // namespace

std::vector<Candidate> search_ssh_files(const Search& search) {
    const Path& path = search.source.path;
    SshFiles files(search);
    std::string bytes;
    for (const Path& file : is_folder(path) ? files_in(path) : std::vector{path}) {
        if (file != path && file.extension() != ".pub") {
            // It is only looked at in order to say whether it is private.
            files.candidates.push_back({name_of(file), fail("it is not a .pub file"),
                                        read_file(file, search.policy.key_limits.key_size).value_or("")});
            continue;
        }
        bytes = search.read(file).value_or("");
        files.add_file(file, bytes);
    }
    if (files.keys == 0 && !contains(bytes, "PRIVATE KEY")) {
        throw Failure("{} holds no line with an OpenSSH key; {}", name_of(path),
                      is_folder(path) ? advice_on_folder(path, Format::ssh) : advice_on_file(bytes, Format::ssh));
    }
    if (files.lines_with_options > 0) {
        search.report.notes.push_back(
            fmt::format("Options such as namespaces are not kept; lines that have them: {}", files.lines_with_options));
    }
    return std::move(files.candidates);
}

}  // namespace dka::importing
