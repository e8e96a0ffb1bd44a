#include "dka/reader/jobs/answers.hpp"

#include "dka/reader/requests/wire.hpp"

namespace dka::jobs {
namespace {

template <class Request>
std::string answer_any(std::string_view request) {
    return std::visit([](const auto& chosen) { return requests::encode(answer(chosen)); },
                      requests::decode<Request>(request));
}

}  // namespace

std::string answer_mail_request(std::string_view request) {
    return answer_any<requests::MailRequest>(request);
}

std::string answer_openpgp_request(std::string_view request) {
    return answer_any<requests::OpenPgpRequest>(request);
}

}  // namespace dka::jobs
