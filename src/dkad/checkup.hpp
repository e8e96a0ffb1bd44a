#pragma once

#include <string>
#include <vector>

#include "commands.hpp"
#include "dka/client/client.hpp"

namespace dka::dkad {

// What `doctor` has found.
class Checkup {
public:
    enum class Status { ok, warning, failure };

    explicit Checkup(Output output) : output_(output) {}

    void pass(std::string_view check, std::string_view detail) { add(Status::ok, check, detail, ""); }
    void warn(std::string_view check, std::string_view detail, std::string_view fix) {
        add(Status::warning, check, detail, fix);
    }
    void fail(std::string_view check, std::string_view detail, std::string_view fix) {
        add(Status::failure, check, detail, fix);
    }
    // People see each finding at once, because some checks are slow.
    void add(Status status, std::string_view check, std::string_view detail, std::string_view fix);

    // Returns the exit status.
    int conclude() const;

private:
    Output output_;
    std::vector<std::string> findings_;
    std::size_t warnings_ = 0;
    std::size_t failures_ = 0;
};

void check_dns(Checkup& checkup, const Config& config, client::Client& client);

}  // namespace dka::dkad
