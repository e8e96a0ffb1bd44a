#include "dkim_verify.hpp"

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/text.hpp"
#include "dka/reader/jobs/answers.hpp"
#include "dka/reader/mime/parts.hpp"
#include "dka/reader/mime/sender.hpp"
#include "dkim_signature.hpp"

// RFC 6376 6.1
namespace dka::jobs {
namespace {

using namespace message;
using namespace message::dkim;

constexpr std::size_t longest_signature = 8 * 1024;

bool is_signed_by(std::string_view signature, const Domain& author) {
    return Domain::parse(tag_of(signature, "d").value_or("")) == author;
}

using Covered = std::vector<const Field*>;

class Verifier {
public:
    Verifier(const Headers& headers, std::string_view body) : headers_(headers), body_(body) {
        for (const Field& field : headers.fields()) {
            fields_[to_lower(field.name)].push_back(&field);
        }
    }

    Result<requests::GoodSignature, Finding> check(const Field& field, std::span<const requests::DkimKey> keys,
                                                   Time now) {
        const auto signature = DkimSignature::parse(field.raw, now);
        if (!signature) {
            return tl::unexpected(signature.error());
        }
        const Covered covered = covered_by(*signature, field);
        Finding best = Finding::no_key;
        for (const std::string& record : key_records_at(signature->key_name, keys)) {
            best = std::max(best, check_under(record, *signature, covered));
        }
        if (best != Finding::pass) {
            return tl::unexpected(best);
        }
        return requests::GoodSignature{
            .field = static_cast<std::size_t>(&field - headers_.fields().data()),
            .recipients = recipients_among(covered),
            .covers_subject = has_every("Subject", covered),
            .covers_message_id = has_every("Message-ID", covered),
            .vouches_for_type = has_every("Content-Type", covered) || mime::bears_out_its_type(headers_, body_)};
    }

private:
    struct BodyDigest {
        std::size_t length = 0;
        std::string hash;
    };

    Finding check_under(std::string_view record, const DkimSignature& signature, const Covered& covered) {
        const auto key = DkimPublicKey::parse(record, signature.key_type);
        if (!key) {
            return key.error();
        }
        if (signature.speaks_for_a_subdomain && !key->allows_subdomains()) {
            return Finding::unusable_key;
        }
        const BodyDigest& body = digest_of_body(signature.body_canon);
        // The payload could be in the part that nobody signed.
        if (signature.signed_length.value_or(body.length) < body.length) {
            return Finding::partial;
        }
        if (signature.signed_length.value_or(body.length) > body.length || signature.body_hash != body.hash) {
            return Finding::body_changed;
        }
        return key->verifies(signature.value, signed_header(signature, covered)) ? Finding::pass : Finding::mismatch;
    }

    const BodyDigest& digest_of_body(Canon canon) {
        BodyDigest& digest = digests_[canon];
        if (digest.hash.empty()) {
            const std::string body = canonical_body(body_, canon);
            digest = {body.size(), crypto::sha256(body)};
        }
        return digest;
    }

    // RFC 6376 5.4.2: each mention of a name takes the last field of that name that is left, if one is.
    Covered covered_by(const DkimSignature& signature, const Field& own_field) const {
        auto left = fields_;
        std::erase(left[to_lower(signature_field)], &own_field);
        Covered covered;
        for (const std::string& name : signature.signed_fields) {
            if (const auto found = left.find(name); found != left.end() && !found->second.empty()) {
                covered.push_back(found->second.back());
                found->second.pop_back();
            }
        }
        return covered;
    }

    static std::string signed_header(const DkimSignature& signature, const Covered& covered) {
        std::string text;
        for (const Field* field : covered) {
            text += canonical_field(field->raw, signature.header_canon) + "\r\n";
        }
        return text + canonical_field(signature.bare_field, signature.header_canon);
    }

    // RFC 5322 3.6 allows one field of each name, so no more are parsed.
    static std::vector<Address> recipients_among(const Covered& covered) {
        std::vector<Address> recipients;
        for (const std::string_view name : {"To", "Cc"}) {
            const auto found =
                std::ranges::find_if(covered, [&](const Field* field) { return equals_nocase(field->name, name); });
            if (found != covered.end()) {
                std::ranges::move(mime::recipients_in(**found), std::back_inserter(recipients));
            }
        }
        recipients.erase(recipients.begin() + std::min(recipients.size(), requests::most_recipients), recipients.end());
        return recipients;
    }

    bool has_every(std::string_view name, const Covered& covered) const {
        return std::ranges::all_of(headers_.fields(), [&](const Field& field) {
            return !equals_nocase(field.name, name) || is_among(&field, covered);
        });
    }

    const Headers& headers_;
    std::string_view body_;
    std::map<std::string, std::vector<const Field*>> fields_;
    std::map<Canon, BodyDigest> digests_;
};

}  // namespace

Result<requests::Signatures> signatures_in(const Headers& headers, const Domain& author) {
    std::vector<std::string> signatures;
    for (const Field& field : headers.fields()) {
        if (equals_nocase(field.name, signature_field)) {
            signatures.push_back(field.value());
        }
    }
    if (signatures.size() > requests::most_dkim_signatures ||
        std::ranges::any_of(signatures, [](const std::string& each) { return each.size() > longest_signature; })) {
        return fail("The message has more than {} DKIM signatures, or one longer than {}",
                    requests::most_dkim_signatures, describe_size(longest_signature));
    }
    requests::Signatures found{.has_any = !signatures.empty()};
    for (const std::string& signature : signatures) {
        if (!is_signed_by(signature, author)) {
            continue;
        }
        found.has_authors = true;
        std::string selector = to_lower(tag_of(signature, "s").value_or(""));
        if (key_name(selector, author) && found.selectors.size() < requests::most_dkim_keys &&
            !is_among(selector, found.selectors)) {
            found.selectors.push_back(std::move(selector));
        }
    }
    return found;
}

requests::Verification answer(const requests::VerifySignatures& request) {
    std::string_view body = request.message;
    const Headers headers = Headers::take(body).value_or(Headers());
    if (headers.has_lone_cr()) {
        return {Finding::lone_cr};
    }
    Verifier verifier(headers, body);
    requests::Verification found;
    std::size_t count = 0;
    for (const Field& field : headers.fields()) {
        if (equals_nocase(field.name, signature_field) && ++count <= requests::most_dkim_signatures &&
            is_signed_by(field.value(), request.author)) {
            auto good = verifier.check(field, request.keys, SystemClock().now());
            found.finding = std::max(found.finding, good ? Finding::pass : good.error());
            if (good) {
                found.signatures.push_back(std::move(*good));
            }
        }
    }
    return found;
}

}  // namespace dka::jobs
