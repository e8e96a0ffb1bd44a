#pragma once

#include "dka/reader/jobs/answers.hpp"
#include "dka/reader/requests/checks.hpp"
#include "dka/reader/requests/reader.hpp"
#include "dka/reader/requests/wire.hpp"
#include "targets.hpp"

namespace dka::fuzz {

// A replay asks the real program too, where a library that opens a file late is killed.
inline std::optional<requests::Reader> sandboxed_reader;

// The way of a request within one process. The daemon must take every honest answer, or a mail would never get in.
template <class Request>
typename Request::Answer ask(const Request& request) {
    if (sandboxed_reader) {
        static_cast<void>(sandboxed_reader->ask(request));
    }
    std::string bytes;
    if constexpr (std::is_constructible_v<requests::MailRequest, Request>) {
        bytes = jobs::answer_mail_request(requests::encode(requests::MailRequest(request)));
        require(bytes.size() <= requests::limits_for(requests::MailRequest(request)).answer_size);
    } else {
        bytes = jobs::answer_openpgp_request(requests::encode(requests::OpenPgpRequest(request)));
        require(bytes.size() <= requests::limits_for(requests::OpenPgpRequest(request)).answer_size);
    }
    return requests::checked_answer(request, bytes);
}

}  // namespace dka::fuzz
