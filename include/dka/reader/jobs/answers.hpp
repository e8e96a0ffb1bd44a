#pragma once

#include "dka/reader/requests/messages.hpp"

// Everything that parses a stranger's bytes. Only dkad-reader and the tests link it.
namespace dka::reader {

Result<reading::Mail> answer(const reading::ReadMail& request);
reading::Verification answer(const reading::VerifySignatures& request);
bool answer(const reading::ConfirmSignatures& request);
reading::Update answer(const reading::ReadUpdate& request);
std::vector<reading::KeyFile> answer(const reading::ReadKeyFiles& request);

reading::SplitKeyring::Answer answer(const reading::SplitKeyring& request);
Checked<reading::Certificate> answer(const reading::ReadCertificate& request);
reading::Decrypt::Answer answer(const reading::Decrypt& request);
reading::KeyPair answer(const reading::MakeKey& request);
std::string answer(const reading::Sign& request);
Result<std::string> answer(const reading::Encrypt& request);

// The same from bytes to bytes.
std::string answer_mail_request(std::string_view request);
std::string answer_openpgp_request(std::string_view request);

// Libraries load files when they are first used, which a job cannot do. These use them once beforehand.
void prepare_for_mail();
void prepare_for_openpgp();

}  // namespace dka::reader
