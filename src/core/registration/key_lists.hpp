#pragma once

#include "dka/core/registration/letter_text.hpp"

// How the letters, and the operator's notices, name keys.
namespace dka::registration {

void add_known_key(LetterText& text, const keyfile::KnownKey& key);
// It names each key in the file, and the file's hash, for whoever has just sent that file.
void add_key(LetterText& text, const DescribedKey& key);
// It names them as the history does, with their comments.
void add_key_briefly(LetterText& text, const DescribedKey& key);

// It names the new file, and the one that it has replaced. A key that is in both is said to stay.
void add_replacement(LetterText& text, const DescribedKey& before, const DescribedKey& after,
                     decltype(add_key)& add_one);
void add_removal(LetterText& text, const KeyRemoval::Step& step);

}  // namespace dka::registration
