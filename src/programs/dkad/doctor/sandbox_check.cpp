#include "checks.hpp"
#include "dka/reader/requests/reader.hpp"

namespace dka::doctor {

void check_sandbox(Checks& checks, const Config& config) {
    constexpr std::string_view check = "sandbox";
    try {
        if (const auto confinement = requests::Reader(config.if_unconfined).prove()) {
            checks.pass(check, "mail is read under a system-call filter");
        } else if (config.if_unconfined == sandbox::IfUnconfined::refuse) {
            checks.fail(check, "mail is deferred, as it cannot be read in a sandbox: " + confinement.error(),
                        sandbox::fix_for_no_filter());
        } else {
            checks.warn(check, "mail is read without a system-call filter: " + confinement.error(),
                        sandbox::how_to_get_a_filter);
        }
    } catch (const Failure& failure) {
        checks.fail(check, failure.what(),
                    "install dkad again; it needs " + helper_program(requests::program_path).string());
    }
}

}  // namespace dka::doctor
