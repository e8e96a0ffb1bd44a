#pragma once

#include <optional>
#include <span>

#include "dka/reader/mime/parts.hpp"
#include "dka/reader/requests/messages.hpp"

// What a mail without JSON shows of having been meant as step 2. Its sender needs a reason, not another token.
namespace dka::jobs {

// What the header says of a mail.
struct Circumstances {
    bool is_reply = false;
    // To one of our letters.
    bool answers_us = false;
    bool is_automatic = false;
    std::string subject;
};

struct Traces {
    // The most telling, first.
    enum class Clue {
        private_key,
        encrypted,
        packed_request_file,
        empty_request_file,
        request_file_without_json,
        key_file,
        key_in_text,
        // Thunderbird and others attach the sender's by themselves.
        openpgp_key_file,
        archive,
        other_file,
        typed_token,
        none,
    };

    Clue clue = Clue::none;
    // A word that could be a token. One that was typed outranks one that was quoted.
    std::string token;
    bool is_token_typed = false;
    // The first few such words.
    std::vector<std::string> all_tokens;
    // It quotes our token letter.
    bool has_echo = false;

    static Traces in(std::span<const mime::Part> parts, std::string_view subject);
    Rejection rejection() const;
    // Nothing if the mail may as well be asking for a token.
    std::optional<requests::Submission> submission(std::span<const mime::Part> parts,
                                                   const Circumstances& circumstances, bool takes_attached_keys) const;
};

// As opposed to typed text, and to the parts of a forwarded mail.
bool is_attachment(const mime::Part& part);
// Exchange turns the text that follows an attachment into a file, and names it so.
bool is_rest_of_text(const mime::Part& part);
std::string readable_text(const mime::Part& part);

// The first word that has the shape of a token; empty if there is none.
std::string_view token_shaped_word(std::string_view text);

}  // namespace dka::jobs
