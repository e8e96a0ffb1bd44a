#include "dka/formats/tlog/checkpoint.hpp"

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"

namespace dka::tlog {
namespace {

constexpr std::string_view signature_mark = "\u2014 ";
constexpr std::size_t id_size = 4;
constexpr std::size_t key_size = 32;
constexpr std::size_t stamp_size = 8;
constexpr std::size_t most_signatures = 100;

bool is_unicode_space(char32_t c) {
    return c <= ' ' || (c >= 0x2000 && c <= 0x200A) ||
           std::u32string_view(U"\x85\xA0\x1680\x2028\x2029\x202F\x205F\x3000").find(c) != std::u32string_view::npos;
}

bool is_key_name(std::string_view name) {
    for (std::string_view rest = name; !rest.empty();) {
        if (const auto character = take_character(rest);
            !character || *character == '+' || is_unicode_space(*character)) {
            return false;
        }
    }
    return !name.empty();
}

bool is_by(const Signature& signature, const Verifier& key) {
    return signature.name == key.name && signature.bytes.starts_with(key.id());
}

}  // namespace

std::optional<std::uint64_t> parse_tree_size(std::string_view text) {
    const auto size = parse_number(text);
    return size && *size <= largest_tree && std::to_string(*size) == text ? size : std::nullopt;
}

std::optional<Hash> parse_hash(std::string_view base64) {
    auto hash = base64_decode(base64);
    return hash && hash->size() == hash_size ? hash : std::nullopt;
}

std::string hash_lines(const Hashes& hashes) {
    std::string lines;
    for (const Hash& hash : hashes) {
        lines += base64_encode(hash) + '\n';
    }
    return lines;
}

Result<Verifier> Verifier::parse(std::string_view text, Kind kind) {
    const std::string_view name = take_until(text, '+');
    const auto id = hex_decode(take_until(text, '+'));
    const auto typed_key = base64_decode(text);
    if (!is_key_name(name) || !id || id->size() != id_size || !typed_key || typed_key->empty()) {
        return fail("a verifier key looks like NAME+1a2b3c4d+BASE64");
    }
    if (typed_key->front() != static_cast<char>(kind) || typed_key->size() != 1 + key_size) {
        return fail("it is not the Ed25519 key of a {}", kind == Kind::log ? "log" : "witness, which has the type 4");
    }
    Verifier verifier{std::string(name), kind, typed_key->substr(1)};
    if (verifier.id() != *id) {
        return fail("its parts do not fit the hash between them, so it was not copied exactly");
    }
    return verifier;
}

std::string Verifier::str() const {
    return fmt::format("{}+{}+{}", name, hex_encode(id()), base64_encode(static_cast<char>(kind) + key));
}

std::string Verifier::id() const {
    return crypto::sha256(name + '\n' + static_cast<char>(kind) + key).substr(0, id_size);
}

Result<std::vector<Signature>> Signature::parse_lines(std::string_view lines) {
    if (!lines.ends_with('\n')) {
        return fail("it does not end in a whole line with a signature");
    }
    std::vector<Signature> signatures;
    while (!lines.empty()) {
        std::string_view line = take_until(lines, '\n');
        const bool is_marked = take_prefix(line, signature_mark);
        const std::string_view name = take_until(line, ' ');
        auto bytes = base64_decode(line);
        if (!is_marked || !is_key_name(name) || !bytes || bytes->size() <= id_size) {
            return fail("signature {} is malformed", signatures.size() + 1);
        }
        if (signatures.size() == most_signatures) {
            return fail("it has more than {} signatures", most_signatures);
        }
        signatures.push_back({std::string(name), std::move(*bytes)});
    }
    return signatures;
}

std::string Signature::line() const {
    return fmt::format("{}{} {}\n", signature_mark, name, base64_encode(bytes));
}

Result<Checkpoint> Checkpoint::parse(std::string_view note) {
    const auto is_forbidden = [](char c) { return c != '\n' && static_cast<unsigned char>(c) < ' '; };
    if (note.size() > largest_note || !is_utf8(note) || std::ranges::any_of(note, is_forbidden)) {
        return fail("it is not plain UTF-8 text of at most {}", describe_size(largest_note));
    }
    const std::size_t gap = note.find("\n\n");
    if (gap == std::string_view::npos) {
        return fail("it has no empty line before its signatures");
    }
    const std::string_view text = note.substr(0, gap + 1);
    std::string_view lines = text;
    const std::string_view origin = take_until(lines, '\n');
    const auto size = parse_tree_size(take_until(lines, '\n'));
    const auto root = parse_hash(take_until(lines, '\n'));
    if (origin.empty() || !size || !root) {
        return fail("its first three lines are not an origin, a size and a hash");
    }
    return Signature::parse_lines(note.substr(gap + 2)).map([&](std::vector<Signature> signatures) {
        return Checkpoint{std::string(origin), {*size, *root}, std::string(text), std::move(signatures)};
    });
}

Result<Checkpoint> Checkpoint::parse_saved(std::string_view text) {
    const std::string saved = with_lf(text);
    std::string signed_lines;
    std::string signature_lines;
    for (std::string_view rest = saved; !rest.empty();) {
        if (const std::string_view line = trim(take_line(rest)); !line.empty()) {
            (line.starts_with(signature_mark) ? signature_lines : signed_lines).append(line) += '\n';
        }
    }
    return parse(signed_lines + '\n' + signature_lines);
}

Checkpoint Checkpoint::sign(const TreeHead& tree, const Verifier& key, const crypto::Key& secret) {
    const std::string text = fmt::format("{}\n{}\n{}\n", key.name, tree.size, base64_encode(tree.root));
    return {key.name, tree, text, {{key.name, key.id() + crypto::sign_eddsa(secret, text)}}};
}

std::string Checkpoint::note() const {
    std::string note = text + '\n';
    for (const Signature& signature : signatures) {
        note += signature.line();
    }
    return note;
}

Result<void> Checkpoint::check_signature(const Verifier& log) const {
    if (origin != log.name) {
        return fail("it is of another log, {}", printable_ascii(origin, 400));
    }
    if (std::ranges::count(text, '\n') > 3) {
        return fail("it has extension lines, which this kind of log never writes");
    }
    bool is_signed = false;
    for (const Signature& signature : signatures) {
        if (is_by(signature, log) && !crypto::verifies_eddsa(log.key, signature.bytes.substr(id_size), text)) {
            return fail("its signature is wrong");
        }
        is_signed = is_signed || is_by(signature, log);
    }
    return is_signed ? Result<void>() : fail("it is not signed with the log's key");
}

Result<std::optional<Checkpoint::Cosignature>> Checkpoint::cosignature_of(const Verifier& witness) const {
    std::optional<Cosignature> newest;
    for (const Signature& signature : signatures) {
        if (!is_by(signature, witness)) {
            continue;
        }
        const std::string_view stamped = std::string_view(signature.bytes).substr(id_size);
        const std::uint64_t seconds = from_big_endian(stamped.substr(0, stamp_size));
        if (stamped.size() < stamp_size || seconds > INT64_MAX ||
            !crypto::verifies_eddsa(witness.key, stamped.substr(stamp_size),
                                    fmt::format("cosignature/v1\ntime {}\n{}", seconds, text))) {
            return fail("the cosignature of {} is wrong", witness.name);
        }
        if (const Time time = from_unix(static_cast<std::int64_t>(seconds)); !newest || time > newest->time) {
            newest = Cosignature{signature, time};
        }
    }
    return newest;
}

}  // namespace dka::tlog
