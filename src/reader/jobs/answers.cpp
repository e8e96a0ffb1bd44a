#include "dka/reader/jobs/answers.hpp"

#include "dka/reader/requests/wire.hpp"

namespace dka::reader {
namespace {

template <class Request>
std::string answer_any(std::string_view request) {
    return std::visit([](const auto& chosen) { return reading::encode(answer(chosen)); },
                      reading::decode<Request>(request));
}

}  // namespace

std::string answer_mail_request(std::string_view request) {
    return answer_any<reading::MailRequest>(request);
}

std::string answer_openpgp_request(std::string_view request) {
    return answer_any<reading::OpenPgpRequest>(request);
}

}  // namespace dka::reader
