#include "sendmail.hpp"

#include <sysexits.h>

#include "child.hpp"
#include "dka/base/base/text.hpp"

namespace dka::cli {

transport::Delivery run_sendmail(const std::string& program, const transport::Message& message) {
    const auto ended = run_child({.words = {program, "-i", "-f", message.sender, "--", message.recipient.str()},
                                  .input = replace_all(message.text, "\r\n", "\n"),
                                  .timeout = Seconds(300)});
    if (!ended) {
        return transport::Refused{ended.error() + "; name your mail server with --smtp"};
    }
    const int status = ended->value_or(EX_TEMPFAIL);
    if (status == EX_TEMPFAIL) {
        return transport::RetryLater{program + " did not finish, or asks to try later"};
    }
    if (status != 0) {
        return transport::Refused{fmt::format("{} ended with status {}", program, status)};
    }
    return transport::Sent{program};
}

}  // namespace dka::cli
