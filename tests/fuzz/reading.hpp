#pragma once

#include "dka/reader/jobs/answers.hpp"
#include "dka/reader/requests/checks.hpp"
#include "dka/reader/requests/reader.hpp"
#include "dka/reader/requests/wire.hpp"
#include "targets.hpp"

namespace dka::fuzz {

// A replay asks the real program too, where a library that opens a file late is killed.
inline std::optional<reading::Reader> sandboxed_reader;

// The way of a request within one process. The daemon must take every honest answer, or a mail would never get in.
template <class Request>
typename Request::Answer ask(const Request& request) {
    if (sandboxed_reader) {
        static_cast<void>(sandboxed_reader->ask(request));
    }
    std::string bytes;
    if constexpr (std::is_constructible_v<reading::MailRequest, Request>) {
        bytes = reader::answer_mail_request(reading::encode(reading::MailRequest(request)));
        require(bytes.size() <= reading::limits_for(reading::MailRequest(request)).answer_size);
    } else {
        bytes = reader::answer_openpgp_request(reading::encode(reading::OpenPgpRequest(request)));
        require(bytes.size() <= reading::limits_for(reading::OpenPgpRequest(request)).answer_size);
    }
    return reading::checked_answer(request, bytes);
}

}  // namespace dka::fuzz
