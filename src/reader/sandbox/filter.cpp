#include "filter.hpp"

#include <fcntl.h>
#include <linux/futex.h>
#include <linux/seccomp.h>
#include <seccomp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "dka/base/base/files.hpp"
#include "dka/base/base/owned.hpp"
#include "dka/base/base/sanitizer.hpp"

namespace dka::sandbox {
namespace {

void require(bool succeeded) {
    if (!succeeded) {
        throw Failure("libseccomp cannot make the filter");
    }
}

scmp_arg_cmp masked(unsigned argument, scmp_datum_t mask, scmp_datum_t value) {
    return {argument, SCMP_CMP_MASKED_EQ, mask, value};
}

void add_rules(scmp_filter_ctx rules) {
    const auto add = [&](std::uint32_t action, std::initializer_list<const char*> calls,
                         std::initializer_list<scmp_arg_cmp> conditions = {}) {
        // Those that this architecture lacks are passed over.
        for (const char* call : calls) {
            require(seccomp_rule_add_array(rules, action, seccomp_syscall_resolve_name(call),
                                           static_cast<unsigned>(conditions.size()), conditions.begin()) == 0);
        }
    };
    // It has no descriptor but its channel, and perhaps the source of random numbers.
    add(SCMP_ACT_ALLOW, {"read", "write", "writev", "exit_group", "restart_syscall"});
    add(SCMP_ACT_ALLOW, {"brk", "munmap", "mremap"});
    add(SCMP_ACT_ALLOW, {"mmap", "mmap2"},
        {masked(2, PROT_EXEC, 0), masked(3, MAP_ANONYMOUS | MAP_TYPE, MAP_ANONYMOUS | MAP_PRIVATE)});
    // Random number generators ask for the process's id, to notice a fork.
    add(SCMP_ACT_ALLOW, {"getrandom", "getpid", "gettid", "clock_gettime", "clock_gettime64", "gettimeofday", "time"});
    // One-time initialisation wakes threads that might be waiting.
    add(SCMP_ACT_ALLOW, {"futex", "futex_time64"}, {masked(1, UINT32_MAX, FUTEX_WAKE_PRIVATE)});
    // abort() tries the first three and then crashes, and qsort() does without the last.
    add(SCMP_ACT_ERRNO(EPERM), {"rt_sigprocmask", "rt_sigaction", "tgkill", "sysinfo"});
    // GMime asks iconv for any charset that a header names, and iconv then looks for a file. It must find none.
    add(SCMP_ACT_ERRNO(ENOENT), {"openat"}, {masked(2, O_ACCMODE | O_CREAT | O_CLOEXEC, O_RDONLY | O_CLOEXEC)});
    // Newer versions of malloc() give advice on huge pages, and go on if it is refused.
    add(is_sanitized ? SCMP_ACT_ALLOW : SCMP_ACT_ERRNO(EPERM), {"madvise"});
    if (is_sanitized) {
        add(SCMP_ACT_ALLOW, {"pipe", "pipe2", "close", "sigaltstack"});
    }
}

}  // namespace

Filter::Filter() {
    // Left to find out what the kernel can do, the library would call seccomp(2), which a service's own filter kills.
    require(seccomp_api_set(3) == 0);
    const Owned<void, seccomp_release> rules(seccomp_init(SCMP_ACT_KILL_PROCESS));
    require(rules && seccomp_attr_set(rules.get(), SCMP_FLTATR_ACT_BADARCH, SCMP_ACT_KILL_PROCESS) == 0);
    add_rules(rules.get());

    const Descriptor file(::memfd_create("filter", 0));
    require(file && seccomp_export_bpf(rules.get(), file.get()) == 0);
    program_.resize(BPF_MAXINSNS);
    const ssize_t size = ::pread(file.get(), program_.data(), program_.size() * sizeof(sock_filter), 0);
    require(size > 0);
    program_.resize(size / sizeof(sock_filter));
}

int Filter::load() const {
    const sock_fprog program{static_cast<unsigned short>(program_.size()), const_cast<sock_filter*>(program_.data())};
    const bool is_loaded =
        ::prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 && ::prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0;
    return is_loaded ? 0 : errno;
}

}  // namespace dka::sandbox
