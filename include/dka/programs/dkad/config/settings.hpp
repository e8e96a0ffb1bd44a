#pragma once

#include <span>
#include <string_view>

#include "dka/programs/dkad/config/config.hpp"
#include "dka/programs/dkad/config/setting_value.hpp"

namespace dka::config {

// One table drives parsing, defaults and the reference in docs/configuration.md.
struct Setting {
    enum class Takes { reload, restart };

    std::string_view key;
    // In TOML, or else `required` or `unset`.
    std::string_view default_value;
    Takes takes;
    std::string_view meaning;
    Result<void> (*read)(const Value& value, Config& config);

    static constexpr std::string_view required = "required";
    static constexpr std::string_view unset = "unset";
};

std::span<const Setting> settings();

// A Markdown table.
std::string settings_reference();

}  // namespace dka::config
