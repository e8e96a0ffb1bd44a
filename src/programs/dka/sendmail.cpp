#include "sendmail.hpp"

#include <sysexits.h>

#include "child.hpp"
#include "dka/base/base/text.hpp"

namespace dka::cli {

delivery::Delivery run_sendmail(const std::string& program, const delivery::Message& message) {
    const auto ended = run_child({.words = {program, "-i", "-f", message.sender, "--", message.recipient.str()},
                                  .input = replace_all(message.text, "\r\n", "\n"),
                                  .timeout = Seconds(300)});
    if (!ended) {
        return delivery::Refused{ended.error() + "; name your mail server with --smtp"};
    }
    const int status = ended->value_or(EX_TEMPFAIL);
    if (status == EX_TEMPFAIL) {
        return delivery::RetryLater{program + " did not finish, or asks to try later"};
    }
    if (status != 0) {
        return delivery::Refused{fmt::format("{} ended with status {}", program, status)};
    }
    return delivery::Sent{program};
}

}  // namespace dka::cli
