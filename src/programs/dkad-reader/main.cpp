#include "dka/reader/jobs/answers.hpp"
#include "dka/reader/sandbox/serve.hpp"

int main(int argc, char** argv) {
    using namespace dka;
    if (argc == 2 && argv[1] == reading::openpgp_kind) {
        sandbox::serve(reader::prepare_for_openpgp, reader::answer_openpgp_request);
    }
    sandbox::serve(reader::prepare_for_mail, reader::answer_mail_request);
}
