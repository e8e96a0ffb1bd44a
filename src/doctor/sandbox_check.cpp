#include "checks.hpp"
#include "dka/reading/reader.hpp"

namespace dka::doctor {

void check_sandbox(Checkup& checkup) {
    constexpr std::string_view check = "sandbox";
    try {
        if (const auto confinement = reading::Reader().prove()) {
            checkup.pass(check, "mail is read under a system-call filter");
        } else {
            checkup.warn(check, "mail is read without a system-call filter: " + confinement.error(),
                         "use a kernel with CONFIG_SECCOMP_FILTER, and let a container call prctl(PR_SET_SECCOMP)");
        }
    } catch (const Failure& failure) {
        checkup.fail(check, failure.what(),
                     "install dkad again; it needs " + helper_program(reading::program_name).string());
    }
}

}  // namespace dka::doctor
