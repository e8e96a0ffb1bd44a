#pragma once

#include "dka/reader/answers.hpp"
#include "dka/reading/checks.hpp"
#include "dka/reading/wire.hpp"
#include "targets.hpp"

namespace dka::fuzz {

// The way of a request without the sandbox. The daemon must take every honest answer, or a mail would never get in.
template <class Request>
typename Request::Answer ask(const Request& request) {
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
