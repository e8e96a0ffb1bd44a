#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "dka/formats/keyfile/condition.hpp"
#include "dka/formats/keyfile/keyring.hpp"
#include "dka/formats/keyfile/tidy.hpp"
#include "dka/formats/message/dkim.hpp"
#include "dka/formats/message/origin.hpp"
#include "dka/formats/protocol/address.hpp"
#include "dka/formats/protocol/payload.hpp"
#include "dka/reader/requests/certificate.hpp"

// Everything that crosses between the daemon and the reader. Each request names the type of its answer, and
// checks.hpp has what the daemon demands of that beyond its type.
namespace dka::requests {

constexpr std::size_t longest_list = UINT16_MAX;
constexpr std::size_t most_dkim_keys = 8;
constexpr std::size_t most_dkim_signatures = 32;
constexpr std::size_t most_recipients = 100;
// A longer token or nonce is none of ours, and stays so when it is cut to this.
constexpr std::size_t longest_token = 128;
constexpr std::size_t most_tokens = 16;
constexpr std::size_t most_conditions = 64;

enum class PayloadMode { strict, tolerant };

// A mail's attempt at step 2.
struct Submission {
    Checked<Payload> payload;
    // These two are best guesses where the payload cannot be read, so that the rejection can still fit the request.
    std::string token;
    bool asks_to_delete = false;
    bool is_attached = false;
    // Unless `token` is one that we sent, the mail is a step 1 after all.
    bool needs_known_token = false;
    // Of the payload's key.
    keyfile::Identity identity;
    // That key is a certificate which does not name the author.
    bool is_for_others = false;
    // With an attached key, every word that could be a token. Only the store knows which of them counts.
    std::vector<std::string> other_tokens;
    // It is an excerpt of what stood where the word for an attached key was missing.
    std::string first_line;
};

struct Content {
    // Absent if the mail shows no sign of a payload.
    std::optional<Submission> submission;
    // Of a PGP/MIME mail.
    std::optional<std::string> encrypted;
    // Without a submission: the mail answers ours or has a file, so its sender may expect more than a token.
    bool may_expect_more = false;
};

// DKIM signatures, none of them verified yet.
struct Signatures {
    bool has_any = false;
    bool has_authors = false;
    // Of those by the author's domain.
    std::vector<std::string> selectors;
};

// Each error is fit for an SMTP reply.
struct Mail {
    Result<Address> author;
    message::Origin origin = message::Origin::person;
    // Empty unless it is safe to repeat.
    std::string message_id;
    Result<Content> content;
    Result<Signatures> signatures;
    // The languages that it asks for or is written in, the most wanted first.
    std::vector<std::string> languages;
    // It is that of the page whose link has written the mail, or empty.
    std::string page_language;
};

struct PayloadRules {
    PayloadMode mode = PayloadMode::strict;
    KeyLimits limits;
    bool takes_attached_keys = false;
    // For those.
    std::optional<Selector> openpgp_selector;
};

struct ReadMail {
    using Answer = Result<Mail>;
    std::string_view message;
    // The address that it came to.
    std::string mailbox;
    // Without them, the encrypted part is wanted in place of a payload.
    std::optional<PayloadRules> rules;
};

struct DkimKey {
    std::string name;
    std::vector<std::string> txt_records;
};

// One that passes and covers the whole body, with what it covers of the header.
struct GoodSignature {
    // Its place among the fields of the header.
    std::size_t field = 0;
    // Those of the To and Cc fields that it covers.
    std::vector<Address> recipients;
    // Each of these holds if the mail has no such field that the signature leaves out.
    bool covers_subject = false;
    bool covers_message_id = false;
    // The same of Content-Type, or else the body bears that out. Many signers leave it out.
    bool vouches_for_type = false;
};

struct Verification {
    message::dkim::Finding finding = message::dkim::Finding::malformed;
    // There are some exactly if the finding is `pass`.
    std::vector<GoodSignature> signatures;
};

// Our own verifier, on the signatures of this domain under these keys.
struct VerifySignatures {
    using Answer = Verification;
    std::string_view message;
    Domain author;
    std::vector<DkimKey> keys;
};

// Whether libopendkim passes the signature in one of these fields too, and reads the same author.
struct ConfirmSignatures {
    using Answer = bool;
    std::string_view message;
    Address author;
    std::vector<DkimKey> keys;
    std::vector<std::size_t> fields;
};

struct KeyFile {
    keyfile::Identity identity;
    Hazard hazard = Hazard::none;
};

// For keys that are in the store already, or are being imported.
struct ReadKeyFiles {
    using Answer = std::vector<KeyFile>;
    std::vector<KeyMaterial> keys;
};

struct TidyFile {
    std::string bytes;
    keyfile::Clutter clutter = keyfile::Clutter::none;
};

// It is for texts that are being imported.
struct TidyKeyFiles {
    using Answer = std::vector<TidyFile>;
    std::vector<std::string_view> files;
};

struct EditedList {
    // It is in base64, and empty if no key is left.
    std::string public_key;
    keyfile::Identity before;
    keyfile::Identity after;
};

// It has an addition or removals. Both files are in base64, and the list may be empty.
struct EditKeyList {
    using Answer = Checked<EditedList>;
    std::string_view list;
    std::string_view addition;
    std::vector<Fingerprint> removals;
};

using Conditions = std::vector<keyfile::Condition>;

// For each file, it gives the keys that expire or are weak. Those that are revoked are left out.
struct AssessKeyFiles {
    using Answer = std::vector<Conditions>;
    std::vector<KeyMaterial> keys;
};

// The error is a clause: "it is…".
struct SplitKeyring {
    using Answer = Result<keyfile::pgp::KeyringPiece>;
    std::string_view piece;
    // It is that of the answer before.
    std::string_view unfinished;
    bool has_more = false;
};

// The rejection's explanation is a clause: "it is not…".
struct ReadCertificate {
    using Answer = Checked<Certificate>;
    // Armoured or binary.
    std::string_view key;
    Address address;
};

// One fault stands for all but the size, so that the answers tell nothing about the plain text.
enum class DecryptionFault { empty, too_large, undecryptable };

struct Decrypt {
    using Answer = Result<std::string, DecryptionFault>;
    std::string_view secret_key;
    std::string_view message;
    std::size_t size_limit = 0;
};

// What was decrypted of a mail of the Web Key Directory's update protocol.
struct Update {
    enum class Kind { key, response, unknown };
    Kind kind = Kind::unknown;
    // The key, or the nonce of the response; empty if that has none.
    std::string value;
};

struct ReadUpdate {
    using Answer = Update;
    std::string_view entity;
};

struct KeyPair {
    std::string secret_key;
    std::string certificate;
};

struct MakeKey {
    using Answer = KeyPair;
    Address address;
};

// Gives a detached signature, armoured.
struct Sign {
    using Answer = std::string;
    std::string_view secret_key;
    std::string_view text;
};

// Gives armour, or a clause: "it has no…".
struct Encrypt {
    using Answer = Result<std::string>;
    std::string_view certificate;
    std::string_view text;
};

// Each kind has a parent process of its own, so that a mail's job inherits nothing of librnp's state.
using MailRequest = std::variant<ReadMail, VerifySignatures, ConfirmSignatures, ReadUpdate, ReadKeyFiles, SplitKeyring,
                                 AssessKeyFiles, TidyKeyFiles, EditKeyList>;
using OpenPgpRequest = std::variant<ReadCertificate, Decrypt, MakeKey, Sign, Encrypt>;

// The program's argument for each.
constexpr std::string_view mail_kind = "mail";
constexpr std::string_view openpgp_kind = "openpgp";

}  // namespace dka::requests
