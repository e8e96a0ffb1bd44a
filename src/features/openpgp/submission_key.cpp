#include "dka/features/openpgp/submission_key.hpp"

#include "dka/base/base/fields.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/openpgp_names.hpp"

namespace dka::openpgp {
namespace {

std::string note_for(const Domain& hostname) {
    return fmt::format("openpgp key of {}@{}", submission_local_part, hostname.str());
}

}  // namespace

bool SubmissionKey::discard(store::Notes& notes, const Domain& hostname) {
    return notes.erase(note_for(hostname));
}

SubmissionKey::SubmissionKey(store::Store& store, const Domain& hostname, requests::Reader& reader)
    : reader_(reader),
      address_(value_or_throw(Address::parse(fmt::format("{}@{}", submission_local_part, hostname.str())))) {
    const std::string note = note_for(hostname);
    std::optional<std::string> kept;
    store.read([&](const store::Transaction& transaction) { kept = transaction.notes.find(note); });
    if (!kept) {
        const requests::KeyPair made = reader.ask(requests::MakeKey{address_});
        store.write([&](store::Transaction& transaction) {
            // Another node may have been quicker.
            kept = transaction.notes.find(note).value_or(pack({made.secret_key, made.certificate}));
            transaction.notes.put(note, *kept);
        });
    }
    const Fields halves = unpack(*kept);
    secret_ = halves.at(0);
    certificate_ = halves.at(1);
}

Result<std::string, Phrase> SubmissionKey::decrypt(std::string_view message, std::size_t limit) const {
    return reader_.ask(requests::Decrypt{secret_, message, limit}).map_error([&](requests::DecryptionFault fault) {
        if (fault == requests::DecryptionFault::too_large) {
            return phrase("it is larger than {0} once it is unpacked", describe_size(limit));
        }
        return fault == requests::DecryptionFault::empty
                   ? phrase("it is empty")
                   : phrase("it is damaged, or not encrypted to the key of {0}", address_.str());
    });
}

std::string SubmissionKey::sign_detached(std::string_view text) const {
    return reader_.ask(requests::Sign{secret_, text});
}

}  // namespace dka::openpgp
