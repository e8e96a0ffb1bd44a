#include "dka/reader/jobs/answers.hpp"
#include "dka/reader/sandbox/serve.hpp"

int main(int argc, char** argv) {
    using namespace dka;
    if (argc == 2 && argv[1] == requests::openpgp_kind) {
        sandbox::serve(jobs::prepare_for_openpgp, jobs::answer_openpgp_request);
    }
    sandbox::serve(jobs::prepare_for_mail, jobs::answer_mail_request);
}
