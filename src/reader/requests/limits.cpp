#include "dka/base/base/sanitizer.hpp"
#include "dka/formats/protocol/excerpt.hpp"
#include "dka/reader/requests/checks.hpp"

namespace dka::requests {
namespace {

constexpr std::size_t mib = 1024 * 1024;
// Room for all of an answer but a key or a plain text.
constexpr std::size_t small_answer = 16 * 1024;
constexpr std::size_t size_of_identity = keyfile::most_keys * (150 + longest_excerpt);

// The costliest mail that we know takes about a sixth of this time, and half of this memory.
sandbox::Limits for_mail(std::size_t size, std::size_t answer_size) {
    const Seconds for_its_size(size * (is_sanitized ? 20 : 2) / mib);
    return {.memory = 16 * mib + 64 * size,
            .processor_time = Seconds(3) + for_its_size,
            .wall_time = Seconds(20) + 5 * for_its_size,
            .answer_size = small_answer + answer_size};
}

// Nested compression can keep librnp busy for hours without yielding a byte, so size earns no time here.
sandbox::Limits for_openpgp(std::size_t size, std::size_t answer_size) {
    return {.memory = 128 * mib + 64 * size,
            .processor_time = Seconds(3),
            .wall_time = Seconds(20),
            .answer_size = small_answer + answer_size};
}

sandbox::Limits for_key_files(const std::vector<KeyMaterial>& keys, std::size_t answer_size_of_each) {
    std::size_t size = 0;
    for (const KeyMaterial& key : keys) {
        size += key.public_key.size() + key.metadata.size();
    }
    return for_mail(size, keys.size() * answer_size_of_each);
}

struct LimitsOf {
    sandbox::Limits operator()(const ReadMail& request) const {
        const std::size_t size = request.message.size();
        return for_mail(size, request.rules ? request.rules->limits.key_size / 3 * 4 +
                                                  request.rules->limits.metadata_size + size_of_identity
                                            : size);
    }
    sandbox::Limits operator()(const VerifySignatures& request) const {
        constexpr std::size_t size_of_address = 260;
        return for_mail(request.message.size(), most_dkim_signatures * most_recipients * size_of_address);
    }
    sandbox::Limits operator()(const ConfirmSignatures& request) const { return for_mail(request.message.size(), 0); }
    sandbox::Limits operator()(const ReadUpdate& request) const {
        return for_mail(request.entity.size(), request.entity.size());
    }
    sandbox::Limits operator()(const ReadKeyFiles& request) const {
        return for_key_files(request.keys, size_of_identity);
    }
    // A bare key gains its type, and DER becomes PEM.
    sandbox::Limits operator()(const TidyKeyFiles& request) const {
        std::size_t size = 0;
        for (const std::string_view file : request.files) {
            size += file.size() + sizeof(TidyFile);
        }
        return for_mail(size, 3 * size);
    }
    sandbox::Limits operator()(const EditKeyList& request) const {
        const std::size_t size = request.list.size() + request.addition.size();
        return for_mail(size, 3 * size + 2 * size_of_identity);
    }
    sandbox::Limits operator()(const AssessKeyFiles& request) const {
        return for_key_files(request.keys, most_conditions * (500 + longest_excerpt));
    }
    // A fingerprint may be longer than its key's packet.
    sandbox::Limits operator()(const SplitKeyring& request) const {
        const std::size_t size = request.piece.size() + request.unfinished.size();
        return for_mail(size, 16 * size);
    }
    // Two forms of it, and a fingerprint for each key, which may be longer than the key's packet.
    sandbox::Limits operator()(const ReadCertificate& request) const {
        return for_openpgp(request.key.size(), 10 * request.key.size());
    }
    sandbox::Limits operator()(const Decrypt& request) const {
        return for_openpgp(request.message.size() + request.size_limit, request.size_limit);
    }
    sandbox::Limits operator()(const MakeKey& /*request*/) const { return for_openpgp(0, 0); }
    sandbox::Limits operator()(const Sign& request) const { return for_openpgp(request.text.size(), 0); }
    sandbox::Limits operator()(const Encrypt& request) const {
        return for_openpgp(request.certificate.size(), 2 * request.text.size());
    }
};

}  // namespace

sandbox::Limits limits_for(const MailRequest& request) {
    return std::visit(LimitsOf(), request);
}

sandbox::Limits limits_for(const OpenPgpRequest& request) {
    return std::visit(LimitsOf(), request);
}

}  // namespace dka::requests
