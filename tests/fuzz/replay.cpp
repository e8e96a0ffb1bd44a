#include "dka/base/files.hpp"
#include "targets.hpp"

// Runs each target on every file in its folder of the corpus, and on the first half of each.
int main(int argc, char** argv) try {
    dka::fuzz::require(argc == 2);
    for (const auto& [name, target] : dka::fuzz::targets()) {
        std::size_t count = 0;
        for (const auto& file : std::filesystem::directory_iterator(dka::Path(argv[1]) / name)) {
            const std::string input = dka::value_or_throw(dka::read_file(file, 1024 * 1024));
            target(input);
            target(input.substr(0, input.size() / 2));
            ++count;
        }
        dka::fuzz::require(count > 0);
        fmt::print("fuzz target {}: {} inputs replayed\n", name, count);
    }
} catch (const std::exception& failure) {
    std::fputs(failure.what(), stderr);
    return 1;
}
