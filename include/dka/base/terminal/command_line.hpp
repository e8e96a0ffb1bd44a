#pragma once

#include <functional>
#include <iostream>

#include <CLI/CLI.hpp>

#include "dka/base/base/version.hpp"
#include "dka/base/terminal/console.hpp"

namespace dka {

// What the two programs' command lines share. Only their main files include it, as CLI11 is slow to compile.
class Commands {
public:
    // Returns the exit status: 2 for wrong usage, or else the command's.
    int run(int argc, char** argv) {
        constexpr int wrong_usage = 2;
        try {
            app_.parse(argc, argv);
        } catch (const CLI::ParseError& error) {
            return app_.exit(error) == 0 ? 0 : wrong_usage;
        }
        if (!chosen_) {
            std::cerr << app_.help();
            return wrong_usage;
        }
        const int status = chosen_();
        console::flush();
        return status;
    }

protected:
    Commands(const char* program, const char* purpose) : app_(purpose, program) {
        app_.set_version_flag("--version", fmt::format("{} {}", program, version()));
        app_.require_subcommand(0, 1);
    }

    // The action runs only once the whole command line has been read.
    CLI::App* add_command(CLI::App& parent, const char* name, const char* purpose, std::function<int()> action) {
        return parent.add_subcommand(name, purpose)->callback([this, action = std::move(action)] { chosen_ = action; });
    }

    CLI::App app_;

private:
    std::function<int()> chosen_;
};

}  // namespace dka
