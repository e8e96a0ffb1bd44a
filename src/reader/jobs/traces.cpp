#include "traces.hpp"

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/private_key.hpp"
#include "dka/formats/protocol/excerpt.hpp"
#include "dka/formats/protocol/letters.hpp"
#include "dka/reader/mime/html.hpp"
#include "json_repair.hpp"
#include "quoting.hpp"
#include "typed_words.hpp"

namespace dka::jobs {
namespace {

using Clue = Traces::Clue;

constexpr std::size_t largest_private_key = 256 * 1024;

constexpr std::array encrypted_types{"application/pkcs7-mime", "application/x-pkcs7-mime",
                                     "application/x-microsoft-rpmsg-message"};
constexpr std::array encrypted_endings{".p7m", ".rpmsg"};
// The first packet of an encrypted OpenPGP message: a session key, in the old or the new format (RFC 9580 4.2).
constexpr std::string_view session_key_tags = "\x84\x85\x8C\xC1\xC3";
// What mail programs and servers attach by themselves.
constexpr std::array trimmings{"image/",  "vcard",         "text/directory", "ms-tnef",
                               "-status", "-notification", "-headers",       "applefile"};
constexpr std::array key_marks{"ssh-ed25519 AAAA",      "ssh-rsa AAAA",           " AAAAE2VjZHNh",
                               "@openssh.com AAAA",     "PUBLIC KEY-----",        "PUBLIC KEY BLOCK-----",
                               "BEGIN SSH2 PUBLIC KEY", "BEGIN CERTIFICATE-----", "\nage1"};
constexpr std::array key_endings{".pub", ".asc", ".pem", ".gpg", ".pgp", ".der",
                                 ".crt", ".cer", ".key", ".p7b", ".p7c"};

bool ends_with_any(std::string_view text, std::span<const char* const> endings) {
    return std::ranges::any_of(endings, [&](const char* ending) { return text.ends_with(ending); });
}

Clue clue_in_text(const std::string& text) {
    if (text.size() <= largest_private_key && keyfile::is_private_key(text)) {
        return Clue::private_key;
    }
    if (contains(text, "-----BEGIN PGP MESSAGE-----")) {
        return Clue::encrypted;
    }
    return contains_any('\n' + text, key_marks) ? Clue::key_in_text : Clue::none;
}

bool is_encrypted(const mime::Part& part, std::string_view name) {
    if (name.ends_with(".gpg") || name.ends_with(".pgp")) {
        return part.bytes.find_first_of(session_key_tags) == 0;
    }
    return ends_with_any(name, encrypted_endings) ||
           (is_among(part.type, encrypted_types) && !ends_with_any(name, key_endings));
}

// Content comes before the label, as systems give OpenPGP keys the types of signatures and of encrypted mail too.
Clue clue_in_file(const mime::Part& part, const std::string& text) {
    const std::string name = to_lower(part.file_name);
    const Clue of_text = clue_in_text(text);
    if (part.bytes.size() <= largest_private_key && keyfile::is_private_key(part.bytes)) {
        return Clue::private_key;
    }
    if (of_text == Clue::none && (part.is_embedded || contains(part.type, "signature"))) {
        return Clue::none;
    }
    if (of_text == Clue::encrypted || is_encrypted(part, name)) {
        return Clue::encrypted;
    }
    if (keyfile::is_archive(part.bytes)) {
        return name.starts_with("key.") ? Clue::packed_request_file : Clue::archive;
    }
    if (is_blank(text) && (name.starts_with("key") || part.type == "application/json")) {
        return Clue::empty_request_file;
    }
    if (name.starts_with("key.txt") || name.starts_with("key.json")) {
        return Clue::request_file_without_json;
    }
    if (part.type == "application/pgp-keys") {
        return Clue::openpgp_key_file;
    }
    if (is_rest_of_text(part)) {
        return of_text;
    }
    if (of_text == Clue::key_in_text || ends_with_any(name, key_endings)) {
        return Clue::key_file;
    }
    return Clue::other_file;
}

class TraceSearch {
public:
    void look_in(const mime::Part& part) {
        if (contains_any(part.type, trimmings)) {
            return;
        }
        const std::string text = readable_text(part);
        if (is_attachment(part)) {
            note(clue_in_file(part, text));
            note_token(text, false);
            return;
        }
        for_each_passage(text, [&](std::string_view passage, bool is_quoted) {
            // Some programs repeat our letter without any mark.
            const std::size_t echo = passage.find(letters::token_label);
            const std::string_view own = is_quoted || part.is_enclosed ? "" : passage.substr(0, echo);
            traces.has_echo = traces.has_echo || echo != passage.npos;
            note(clue_in_text(std::string(own)));
            note_token(own, true);
            note_token(passage, false);
        });
    }

    void note_token(std::string_view text, bool is_typed) {
        const std::string_view token = token_shaped_word(text);
        if (!token.empty() && (traces.token.empty() || (is_typed && !traces.is_token_typed))) {
            traces.token = token;
            traces.is_token_typed = is_typed;
            note(is_typed ? Clue::typed_token : Clue::none);
        }
        std::vector<std::string>& all = traces.all_tokens;
        for (std::string_view word = token; !word.empty() && all.size() < requests::most_tokens;
             word = token_shaped_word({word.end(), text.end()})) {
            if (!is_among(word, all)) {
                all.emplace_back(word);
            }
        }
    }

    Traces traces;

private:
    void note(Clue clue) { traces.clue = std::min(traces.clue, clue); }
};

}  // namespace

bool is_attachment(const mime::Part& part) {
    return !part.is_enclosed && (part.is_file || !part.type.starts_with("text/"));
}

bool is_rest_of_text(const mime::Part& part) {
    return starts_with_nocase(part.file_name, "att0");
}

std::string readable_text(const mime::Part& part) {
    return part.type == "text/html" ? mime::html_to_text(part.text()) : part.text();
}

std::string_view token_shaped_word(std::string_view text) {
    for (const auto* start = text.begin(); start != text.end();) {
        const auto* const end = std::find_if_not(start, text.end(), is_base64_letter);
        const std::string_view word(start, end);
        // Signatures hold fingerprints of the same length.
        if (word.size() == token_length && std::ranges::all_of(word, is_alnum) &&
            word.find_first_not_of("0123456789abcdefABCDEF") != word.npos) {
            return word;
        }
        start = std::find_if(end, text.end(), is_base64_letter);
    }
    return {};
}

Traces Traces::in(std::span<const mime::Part> parts, std::string_view subject) {
    TraceSearch search;
    search.note_token(subject, true);
    for (const mime::Part& part : parts) {
        search.look_in(part);
    }
    return search.traces;
}

Rejection Traces::rejection() const {
    switch (clue) {
        case Clue::private_key:
            return {
                Reason::key_private,
                phrase(
                    "Your mail holds a private key, which must stay secret. It was not stored, but since it has left "
                    "your hands, make a new key pair and use only its public half.")};
        case Clue::encrypted:
            return {Reason::payload_unreadable,
                    phrase("Your mail is encrypted, or sealed in a way that cannot be opened here. Send it again with "
                           "encryption turned off; a signature does no harm.")};
        case Clue::packed_request_file:
        case Clue::archive:
            return {
                Reason::payload_unreadable,
                phrase(
                    "The attached file is an archive or an office document, which is not opened here. Attach key.txt "
                    "itself, saved as plain text.")};
        case Clue::empty_request_file:
            return {Reason::payload_missing,
                    phrase("The attached file is empty. Save it in your editor, and then attach it again.")};
        case Clue::request_file_without_json:
            return {Reason::payload_missing, phrase("The attached file has the right name, but no JSON in it.")};
        case Clue::key_file:
        case Clue::openpgp_key_file:
            return {Reason::payload_missing,
                    phrase("Your mail has a key file attached, but no JSON. A key file by itself is not a request.")};
        case Clue::key_in_text:
            return {Reason::payload_missing,
                    phrase("Your mail has a key in its text, but no JSON. A key by itself is not a request.")};
        case Clue::other_file:
            return {Reason::payload_missing,
                    phrase("Neither the text of your mail nor the attached file holds JSON that can be read here.")};
        case Clue::typed_token:
        case Clue::none:
            break;
    }
    return {Reason::payload_missing, phrase("Your mail has a token, but no JSON. A token by itself is not a request.")};
}

std::optional<requests::Submission> Traces::submission(std::span<const mime::Part> parts,
                                                       const Circumstances& circumstances,
                                                       bool takes_attached_keys) const {
    // A help desk quotes the token too, and attaches whatever it likes.
    const bool may_be_a_desk = clue == Clue::encrypted || clue >= Clue::openpgp_key_file;
    const bool shows_intent = is_token_typed && clue < Clue::other_file;
    if (clue == Clue::none || (circumstances.is_automatic && may_be_a_desk && !shows_intent)) {
        return std::nullopt;
    }
    // A first mail may have anything attached, and so may a word of thanks.
    const bool answers_a_success = contains(circumstances.subject, letters::stored_subject) ||
                                   contains(circumstances.subject, letters::deleted_subject);
    const bool is_certain = clue <= Clue::request_file_without_json || (circumstances.answers_us && !answers_a_success);
    if (!is_certain && token.empty()) {
        return std::nullopt;
    }
    const bool lacks_the_word = takes_attached_keys && !circumstances.is_automatic &&
                                (clue == Clue::key_file || clue == Clue::openpgp_key_file);
    return requests::Submission{
        .payload =
            lacks_the_word
                ? reject(Reason::payload_missing,
                         "Your mail has a key file attached, but its first line is not the word \"{0}\" or \"{1}\".",
                         letters::publish_word, letters::add_word)
                : tl::unexpected(rejection()),
        .token = token,
        .needs_known_token = !is_certain || circumstances.is_automatic,
        .first_line = lacks_the_word ? excerpt_of(TypedWords::in(parts).first_line) : ""};
}

}  // namespace dka::jobs
