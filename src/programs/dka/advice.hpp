#pragma once

#include "commands.hpp"

// What people are told, on standard error, so that they do not end with the wrong result. Only an answer to a question
// changes what is done.
namespace dka::cli {

// Nothing if there is no key. Stops at any other problem.
std::optional<Record> published(client::Client& client, const Domain& host, const RecordName& name,
                                LetterCase letter_case);

// Names the usual selectors, other than this one, under which the address has a key.
void point_to_other_keys(client::Client& client, const Domain& host, const RecordName& name, LetterCase letter_case);

// It lists the keys that come, go and stay if the record gets this file.
void tell_of_change(const Record& there, std::string_view file);

// It may choose the selector of an addition.
void review_request(Payload& payload, bool is_selector_chosen);

struct Review {
    std::optional<Record> there;
    // It is what the record will hold, unless someone else changes it too.
    KeyMaterial result;
};
// May change the selector. Stops if the user does not want to go on.
Review review_publication(client::Client& client, const Domain& host, Change& change);
// Whether to send it all the same.
bool review_needless_deletion(client::Client& client, const Domain& host, const Change& change);

}  // namespace dka::cli
