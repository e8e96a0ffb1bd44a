#include <csignal>

#include <malloc.h>
#include <sys/resource.h>
#include <systemd/sd-daemon.h>

#include "commands.hpp"
#include "dka/base/base/version.hpp"
#include "dka/programs/dkad/daemon/daemon.hpp"
#include "dka/programs/dkad/state/saved_files.hpp"

namespace dka::commands {
namespace {

// Before any thread starts, so that only the main one ever meets them.
sigset_t block_signals() {
    sigset_t signals;
    sigemptyset(&signals);
    for (const int signal : {SIGTERM, SIGINT, SIGHUP}) {
        sigaddset(&signals, signal);
    }
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    return signals;
}

void prepare_process() {
    rlimit files{};
    if (::getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        ::setrlimit(RLIMIT_NOFILE, &files);
    }
    // Left alone, glibc keeps the memory of the largest message that each thread has met.
    ::mallopt(M_MMAP_THRESHOLD, 256 * 1024);  // NOLINT(concurrency-mt-unsafe): no other thread runs yet
}

void run_until_stopped(daemon::Daemon& daemon, const sigset_t& signals) {
    constexpr timespec pause{.tv_sec = 0, .tv_nsec = 500'000'000};
    sd_notify(0, "READY=1");
    log::info("dkad {} is ready", version());
    for (int signal = 0; signal != SIGTERM && signal != SIGINT; signal = ::sigtimedwait(&signals, nullptr, &pause)) {
        if (signal == SIGHUP) {
            sd_notify(0, "RELOADING=1");
            daemon.reload();
            sd_notify(0, "READY=1");
        }
        if (daemon.tick()) {
            sd_notify(0, "WATCHDOG=1");
        }
    }
    sd_notify(0, "STOPPING=1");
    log::info("stopping");
}

// Logins depend on the daemon, so a copy that cannot be removed must not keep it from starting.
void sweep(const Path& state_dir) try {
    remove_stray_copies(state_dir);
} catch (const std::filesystem::filesystem_error& error) {
    log::warning("a leftover that may hold addresses or a seal key must be removed by hand: {}", error.what());
}

}  // namespace

int serve(Config config) {
    const sigset_t signals = block_signals();
    prepare_process();
    log::configure(config.log_level, config.log_format);
    for (const std::string& warning : config.warnings) {
        log::warning("{}", warning);
    }
    requests::Reader reader(config.if_unconfined);
    std::optional<ActingAsOwner> acting(config.state_dir);
    auto store = State(config).open_store();
    const Descriptor journal_in_use = State(config).lock_journal(State::Use::shared);
    sweep(config.state_dir);
    if (config.transparency.enabled && store::inspect_log(*store).is_absent()) {
        throw Failure(
            "transparency is on, but the store has no key log; upgrade dkad on every node, and run `dkad init`");
    }
    const Credentials credentials = value_or_bad_usage(load_credentials(config));
    acting.reset();

    daemon::Listeners listeners{
        net::listen_on(config.web.https_listen, "HTTPS"), net::listen_on(config.web.http_listen, "HTTP"),
        net::listen_on(config.smtp.listen, "SMTP"), net::listen_on(config.metrics_listen, "metrics")};
    become_owner(config.state_dir);
    sandbox::shield_this_process();
    {
        daemon::Daemon daemon(std::move(config), std::move(store), reader, credentials, std::move(listeners));
        run_until_stopped(daemon, signals);
    }
    log::info("stopped");
    return exit_done;
}

}  // namespace dka::commands
