#include "dka/reader/requests/reader.hpp"

#include "dka/base/base/metrics.hpp"
#include "dka/reader/requests/checks.hpp"
#include "dka/reader/requests/wire.hpp"

namespace dka::requests {
namespace {

using sandbox::Job;
using sandbox::JobFailure;

// These bound the memory of jobs that wait for a slow name server.
constexpr std::size_t most_waiting_jobs = 32;
constexpr std::size_t largest_waiting_mail = 64 * 1024;

constexpr std::string_view opendkim_kind = "opendkim";

metrics::Counter requests("dkad_reader_requests_total", "Requests to the sandboxed reader.", "kind",
                          {mail_kind, opendkim_kind, openpgp_kind});
metrics::Counter failures("dkad_reader_failures_total", "Requests that the reader did not answer, by cause.", "cause",
                          {sandbox::cause_names.begin(), sandbox::cause_names.end()});

template <class Request>
constexpr bool is_about_mail = std::is_constructible_v<MailRequest, Request>;

// It takes as many as make one job.
std::vector<KeyMaterial> take_some(std::span<const KeyMaterial>& keys) {
    constexpr std::size_t keys_a_job = 200;
    constexpr std::size_t bytes_a_job = 1024 * 1024;
    std::vector<KeyMaterial> some;
    for (std::size_t size = 0; !keys.empty() && size < bytes_a_job && some.size() < keys_a_job;
         keys = keys.subspan(1)) {
        size += some.emplace_back(keys.front()).public_key.size() + keys.front().metadata.size();
    }
    return some;
}

}  // namespace

template <class Request>
typename Request::Answer Reader::ask_in(std::optional<Job>& job, const Request& request) {
    const std::conditional_t<is_about_mail<Request>, MailRequest, OpenPgpRequest> of_its_kind = request;
    requests.count(std::is_same_v<Request, ConfirmSignatures> ? opendkim_kind
                   : is_about_mail<Request>                   ? mail_kind
                                                              : openpgp_kind);
    try {
        if (!job) {
            // Making our own key takes no stranger's input, and the daemon cannot serve lookups without it.
            job = (is_about_mail<Request> ? mail_ : openpgp_)
                      .start(limits_for(of_its_kind),
                             std::is_same_v<Request, MakeKey> ? sandbox::IfUnconfined::run : if_unconfined_);
        }
        return checked_answer(request, job->ask(encode(of_its_kind)));
    } catch (const Malformed& fault) {
        failures.count(static_cast<std::size_t>(sandbox::Cause::bad_answer));
        throw JobFailure(sandbox::Cause::bad_answer, fault.what());
    } catch (const JobFailure& failure) {
        failures.count(static_cast<std::size_t>(failure.cause()));
        throw;
    }
}

Reader::Reader(sandbox::IfUnconfined if_unconfined)
    : if_unconfined_(if_unconfined),
      mail_(helper_program(program_path), std::string(mail_kind)),
      openpgp_(helper_program(program_path), std::string(openpgp_kind)) {}

Result<void> Reader::prove() {
    Result<void> confinement = mail_.prove();
    if (!confinement && if_unconfined_ == sandbox::IfUnconfined::refuse) {
        return confinement;
    }
    const auto mail = ask(ReadMail{"From: a@example.com\r\nContent-Type: text/plain; charset=iso-2022-jp\r\n\r\nHello",
                                   "", PayloadRules()});
    if (!mail || !mail->author) {
        throw JobFailure(sandbox::Cause::bad_answer, "it cannot read a plain mail");
    }
    return confinement;
}

template <class Request>
typename Request::Answer Reader::ask(const Request& request) {
    std::optional<Job> job;
    return ask_in(job, request);
}

template ReadMail::Answer Reader::ask(const ReadMail&);
template VerifySignatures::Answer Reader::ask(const VerifySignatures&);
template ConfirmSignatures::Answer Reader::ask(const ConfirmSignatures&);
template ReadUpdate::Answer Reader::ask(const ReadUpdate&);
template ReadKeyFiles::Answer Reader::ask(const ReadKeyFiles&);
template AssessKeyFiles::Answer Reader::ask(const AssessKeyFiles&);
template TidyKeyFiles::Answer Reader::ask(const TidyKeyFiles&);
template EditKeyList::Answer Reader::ask(const EditKeyList&);
template SplitKeyring::Answer Reader::ask(const SplitKeyring&);
template ReadCertificate::Answer Reader::ask(const ReadCertificate&);
template Decrypt::Answer Reader::ask(const Decrypt&);
template MakeKey::Answer Reader::ask(const MakeKey&);
template Sign::Answer Reader::ask(const Sign&);
template Encrypt::Answer Reader::ask(const Encrypt&);

std::vector<KeyFile> Reader::read_key_files(std::span<const KeyMaterial> keys) {
    std::vector<KeyFile> files;
    while (!keys.empty()) {
        std::ranges::move(ask(ReadKeyFiles{take_some(keys)}), std::back_inserter(files));
    }
    return files;
}

std::vector<std::optional<Conditions>> Reader::assess_key_files(std::span<const KeyMaterial> keys) {
    std::vector<std::optional<Conditions>> files;
    while (!keys.empty()) {
        const AssessKeyFiles request{take_some(keys)};
        try {
            std::ranges::move(ask(request), std::back_inserter(files));
        } catch (const JobFailure&) {
            // This throws if the fault is the reader's own, so that no key is passed over for it.
            static_cast<void>(ask(AssessKeyFiles()));
            if (request.keys.size() == 1) {
                files.emplace_back();
                continue;
            }
            for (const KeyMaterial& key : request.keys) {
                files.push_back(assess_key_files({&key, 1}).front());
            }
        }
    }
    return files;
}

Result<Mail> MailReading::read(const ReadMail& request) {
    std::optional<Job> job;
    Result<Mail> mail = reader_.ask_in(job, request);
    if (!mail || !mail->signatures || mail->signatures->selectors.empty() ||
        request.message.size() > largest_waiting_mail) {
        return mail;
    }
    ++reader_.waiting_jobs_;
    job_ = std::move(job);
    if (reader_.waiting_jobs_ > most_waiting_jobs) {
        end_job();
    }
    return mail;
}

Verification MailReading::verify(const VerifySignatures& request) {
    std::optional<Job> job = std::move(job_);
    end_job();
    return reader_.ask_in(job, request);
}

void MailReading::end_job() {
    if (job_) {
        job_.reset();
        --reader_.waiting_jobs_;
    }
}

}  // namespace dka::requests
