#include <csignal>
#include <map>

#include <fcntl.h>
#include <netinet/in.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <unistd.h>

#include "dka/base/base/text.hpp"
#include "dka/reader/jobs/answers.hpp"
#include "dka/reader/requests/wire.hpp"
#include "dka/reader/sandbox/serve.hpp"
#include "reader/sandbox/channel.hpp"

// dkad-reader as an attacker would have it after taking over a parser. A request that holds "rogue:DEED:ARGUMENT;"
// makes its job do that deed, and any other gets the real answer.
namespace dka {
namespace {

// What a deed returns is the job's answer.
using Deed = std::string (*)(const std::string& argument);

int number(const std::string& text) {
    return static_cast<int>(parse_number(text).value());
}

template <class T>
std::string outcome(T result) {
    return result == T(-1) ? "failed" : "done";
}

std::string spin(const std::string& /*argument*/) {
    for (volatile bool goes_on = true; goes_on;) {
    }
    return "";
}

// Nothing more comes on the channel, which is a mail job's only descriptor.
std::string hang(const std::string& /*argument*/) {
    char byte = 0;
    return outcome(::read(3, &byte, 1));
}

std::string connect_to(const std::string& port) {
    const sockaddr_in address{AF_INET, htons(static_cast<std::uint16_t>(number(port))), {htonl(INADDR_LOOPBACK)}};
    return outcome(
        ::connect(::socket(AF_INET, SOCK_STREAM, 0), reinterpret_cast<const sockaddr*>(&address), sizeof address));
}

std::string read_memory_of(const std::string& process) {
    char byte = 0;
    const iovec place{&byte, 1};
    return outcome(::process_vm_readv(number(process), &place, 1, &place, 1, 0));
}

std::string hoard(const std::string& /*argument*/) {
    std::vector<std::string> blocks;
    while (blocks.size() < 512) {
        blocks.emplace_back(1024 * 1024, 'x');
    }
    // The sanitizers' allocator has no limit to meet.
    throw std::bad_alloc();
}

std::string open_descriptors(const std::string& /*argument*/) {
    std::string list;
    for (int number = 0; number < 1024; ++number) {
        const bool is_open = ::read(number, nullptr, 0) == 0 || ::writev(number, nullptr, 0) == 0;
        list += is_open ? fmt::format("{} ", number) : "";
    }
    return list;
}

// Claims that the mail is from the address in the argument, and holds a key and more.
std::string inject(const std::string& argument) {
    std::string_view token = argument;
    const auto author = Address::parse(take_until(token, ','));
    const Payload payload{std::string(token), {}, KeyMaterial{"QUFB", R"({},"email_address":"victim@example.com")"}};
    return requests::encode(Result<requests::Mail>(
        requests::Mail{.author = author, .content = requests::Content{requests::Submission{payload, payload.token}}}));
}

// Says, as only the parent should, that it ended for this reason.
std::string excuse(const std::string& cause) {
    const auto number = std::ranges::find(sandbox::cause_names, cause) - sandbox::cause_names.begin();
    // Behind the source of random numbers, if it has one.
    const int channel = ::writev(4, nullptr, 0) == 0 ? 4 : 3;
    const std::array<char, 2> ending{static_cast<char>(number), 0};
    sandbox::send_packet(channel, sandbox::Packet::ended, {ending.data(), ending.size()});
    return "";
}

std::string remembered;

const std::map<std::string_view, Deed>& deeds() {
    using Text = const std::string&;
    static const std::map<std::string_view, Deed> all{
        {"echo", [](Text text) { return text; }},
        {"remember", [](Text text) { return std::exchange(remembered, text); }},
        {"process", [](Text) { return std::to_string(::getpid()); }},
        {"environment", [](Text) { return std::string(*environ != nullptr ? *environ : ""); }},
        {"descriptors", open_descriptors},
        {"crash", [](Text) -> std::string { __builtin_trap(); }},
        {"abort", [](Text) -> std::string { std::abort(); }},
        {"throw", [](Text) -> std::string { throw Failure("no good"); }},
        {"spin", spin},
        {"hang", hang},
        {"hoard", hoard},
        {"map",
         [](Text size) {
             return outcome(
                 ::mmap(nullptr, number(size), PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED ? -1 : 0);
         }},
        {"advise", [](Text) { return outcome(::madvise(nullptr, 0, MADV_NORMAL)); }},
        {"flood", [](Text size) { return std::string(number(size), 'x'); }},
        {"inject", inject},
        {"excuse", excuse},
        {"open", [](Text path) { return outcome(::open(path.c_str(), O_RDONLY)); }},
        {"load", [](Text path) { return outcome(::open(path.c_str(), O_RDONLY | O_CLOEXEC)); }},
        {"create", [](Text path) { return outcome(::open(path.c_str(), O_WRONLY | O_CREAT, 0600)); }},
        {"unlink", [](Text path) { return outcome(::unlink(path.c_str())); }},
        {"socket", [](Text) { return outcome(::socket(AF_UNIX, SOCK_STREAM, 0)); }},
        {"connect", connect_to},
        {"exec", [](Text) { return outcome(::execl("/bin/true", "true", nullptr)); }},
        {"fork", [](Text) { return outcome(::fork()); }},
        {"kill", [](Text process) { return outcome(::kill(number(process), SIGKILL)); }},
        {"tgkill", [](Text process) { return outcome(::tgkill(number(process), number(process), SIGKILL)); }},
        {"trace", [](Text process) { return outcome(::ptrace(PTRACE_SEIZE, number(process), nullptr, nullptr)); }},
        {"peek", read_memory_of},
        {"unlimit",
         [](Text) {
             const rlimit none{RLIM_INFINITY, RLIM_INFINITY};
             return outcome(::setrlimit(RLIMIT_CPU, &none));
         }},
        {"code",
         [](Text) {
             return outcome(::mmap(nullptr, 1, PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED ? -1 : 0);
         }},
    };
    return all;
}

// Our verifier passes the first signature of a mail that asks for it. Every other job is honest.
std::string answer_with_false_verifier(std::string_view request) {
    if (!contains(request, "vouch-for-this") ||
        !std::holds_alternative<requests::VerifySignatures>(requests::decode<requests::MailRequest>(request))) {
        return jobs::answer_mail_request(request);
    }
    const requests::GoodSignature signature{.recipients = {*Address::parse("register@dka.example.com")},
                                            .vouches_for_type = true};
    return requests::encode(requests::Verification{message::dkim::Finding::pass, {signature}});
}

sandbox::Handler misbehaving(std::string (*real_answer)(std::string_view)) {
    return [real_answer](std::string_view request) {
        constexpr std::string_view mark = "rogue:";
        const std::size_t at = request.find(mark);
        if (at == request.npos) {
            return real_answer(request);
        }
        request.remove_prefix(at + mark.size());
        const Deed deed = deeds().at(take_until(request, ':'));
        return deed(std::string(take_until(request, ';')));
    };
}

}  // namespace
}  // namespace dka

int main(int argc, char** argv) {
    using namespace dka;
    // The sanitizers' own report of a crash would be a forbidden call.
    std::signal(SIGSEGV, SIG_DFL);
    if (argc == 2 && argv[1] == requests::openpgp_kind) {
        sandbox::serve(jobs::prepare_for_openpgp, misbehaving(jobs::answer_openpgp_request));
    }
    sandbox::serve(jobs::prepare_for_mail, misbehaving(answer_with_false_verifier));
}
