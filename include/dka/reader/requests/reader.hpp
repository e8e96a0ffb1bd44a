#pragma once

#include <atomic>
#include <span>

#include "dka/reader/requests/messages.hpp"
#include "dka/reader/sandbox/sandbox.hpp"

namespace dka::requests {

constexpr std::string_view program_path = "dkad/dkad-reader";

// The daemon's end of the channel. Any thread may call it. Its calls wait, and throw sandbox::JobFailure.
class Reader {
public:
    // Throws if the program is missing.
    explicit Reader(sandbox::IfUnconfined if_unconfined);

    // Shows that jobs run and can read a mail. The error says why they are not confined.
    Result<void> prove();

    // Each request has a job to itself.
    template <class Request>
    typename Request::Answer ask(const Request& request);
    // In as many jobs as they need.
    std::vector<KeyFile> read_key_files(std::span<const KeyMaterial> keys);
    // It gives nothing for a file that fells a healthy reader, so that one cannot hold up the others.
    std::vector<std::optional<Conditions>> assess_key_files(std::span<const KeyMaterial> keys);

private:
    friend class MailReading;

    // Starts a job unless there is one.
    template <class Request>
    typename Request::Answer ask_in(std::optional<sandbox::Job>& job, const Request& request);

    sandbox::IfUnconfined if_unconfined_;
    sandbox::Sandbox mail_;
    sandbox::Sandbox openpgp_;
    std::atomic<std::size_t> waiting_jobs_ = 0;
};

// The requests about one mail. A job costs more than reading a small mail does, so one may both read and verify it, and
// wait while the keys are fetched.
class MailReading {
public:
    explicit MailReading(Reader& reader) : reader_(reader) {}
    MailReading(const MailReading&) = delete;
    ~MailReading() { end_job(); }

    Result<Mail> read(const ReadMail& request);
    Verification verify(const VerifySignatures& request);
    // This one gets a new job, which nothing that came before can have subverted.
    bool confirm(const ConfirmSignatures& request) { return reader_.ask(request); }
    void end_job();

private:
    Reader& reader_;
    std::optional<sandbox::Job> job_;
};

}  // namespace dka::requests
