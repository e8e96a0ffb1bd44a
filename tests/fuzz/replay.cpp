#include "dka/base/base/files.hpp"
#include "reading.hpp"

// fuzzer CORPUS [TARGET...] runs each target on every file in its folder, and on the first half of each.
int main(int argc, char** argv) try {
    using namespace dka;
    fuzz::require(argc >= 2);
    fuzz::sandboxed_reader.emplace(sandbox::IfUnconfined::refuse);
    for (const auto& [name, target] : fuzz::targets()) {
        if (argc > 2 && std::find(argv + 2, argv + argc, name) == argv + argc) {
            continue;
        }
        std::size_t count = 0;
        for (const auto& file : std::filesystem::directory_iterator(Path(argv[1]) / name)) {
            const std::string input = value_or_throw(read_file(file, 1024 * 1024));
            try {
                target(input);
                target(input.substr(0, input.size() / 2));
            } catch (const std::exception& failure) {
                throw Failure("{}: {}\n", file.path().string(), failure.what());
            }
            ++count;
        }
        fuzz::require(count > 0);
        fmt::print("fuzz target {}: {} inputs replayed\n", name, count);
    }
} catch (const std::exception& failure) {
    std::fputs(failure.what(), stderr);
    return 1;
}
