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

void warn_of_request(const KeyMaterial& key, bool is_selector_chosen);
// May change the selector, and gives the record that is there now. Stops if the user does not want to go on.
std::optional<Record> review_publication(client::Client& client, const Domain& host, Change& change);
// Whether to send it all the same.
bool review_needless_deletion(client::Client& client, const Domain& host, const Change& change);

}  // namespace dka::cli
