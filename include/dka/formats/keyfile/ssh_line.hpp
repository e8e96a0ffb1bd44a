#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// The words on a line of a .pub file, authorized_keys or allowed_signers. No key is read here.
// src/core/site/files/ssh.js must say the same.
namespace dka::keyfile {

// Its views point into the line.
struct SshLine {
    // These are options, principals or a host's name.
    std::string_view before;
    std::string_view type;
    std::string_view letters;
    std::string_view comment;

    static std::optional<SshLine> parse(std::string_view line);
};

// It takes all up to the first of the separators that is outside quotes, and the spaces behind that.
std::string_view take_ssh_word(std::string_view& rest, std::string_view separators = " \t");

bool is_like_ssh_type(std::string_view word);
// It gives the type that a key's base64 names in its first bytes, or nothing for any other text.
std::string ssh_type_in(std::string_view letters);

// Whether it is a list of options, and not a principal or a remark.
bool are_ssh_options(std::string_view word);

// It gives the lines that have run into one, as `cat` leaves files without a last newline. It gives nothing if words
// between two keys could be the comment of one as well as the options or the principals of the other.
std::optional<std::vector<std::string_view>> split_ssh_line(std::string_view line);

}  // namespace dka::keyfile
